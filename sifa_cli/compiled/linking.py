"""Optimise, and make machine code, once for each kernel.

numba does both for every function, with its callees linked in, and again in each of its callers.
Only a kernel is ever entered, so here the other functions wait as LLVM's input for one that needs
them.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core import config
from numba.core.codegen import CPUCodegen, JITCodeLibrary, RuntimeLinker

_CAN_CHOOSE_PASSES = hasattr(CPUCodegen, "_pass_builder")  # from numba 0.62

# What `print` needs in a callee, by its symbol. Only a kernel has the memory to hold it.
_environments: dict[str, Any] = {}


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        if not _CAN_CHOOSE_PASSES:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class CalleeLibrary(_Library):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=_environments.__setitem__)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        module = self._final_module
        variables = {one.name for one in module.global_variables}
        for function in module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                # LLVM drops the unused arguments of a private function: most fields of most tuples.
                # Functions that call each other in a circle are found by name, and so stay public.
                is_sought = RuntimeLinker.PREFIX + function.name in variables
                function.linkage = "weak_odr" if is_sought else "internal"
        if not _CAN_CHOOSE_PASSES:
            super()._optimize_final_module()
            return
        first = binding.create_new_module_pass_manager()
        first.add_dead_arg_elimination_pass()
        first.add_dead_code_elimination_pass()
        first.add_refprune_pass()
        first.run(module, self._codegen._pass_builder())

        tuning = binding.create_pipeline_tuning_options(int(config.OPT))  # type: ignore[attr-defined]
        tuning.loop_vectorization = config.LOOP_VECTORIZE  # type: ignore[attr-defined]
        tuning.slp_vectorization = config.SLP_VECTORIZE  # type: ignore[attr-defined]
        # The hot loops are vectors already, and short. Unrolling doubles the code for no speed.
        tuning.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        full = builder.getModulePassManager()
        full.add_refprune_pass()
        full.run(module, builder)

    def finalize(self) -> None:
        super().finalize()
        for variable in self._final_module.global_variables:
            if variable.name in _environments:
                self.codegen.set_env(variable.name, _environments[variable.name])
