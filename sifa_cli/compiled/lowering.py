"""Hand LLVM less to tidy up.

numba keeps each variable in memory, and copies a whole tuple or array descriptor to read one field.
The kernels pass tuples of dozens of arrays, so most of its output is such copies, which are slow to
write and slow for LLVM to remove. The arithmetic is left as numba writes it.
"""

from collections import Counter
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba.core import cgutils, lowering, types
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.ir import Arg, Assign, Del, Expr
from numba.np import arrayobj


def _is_insertion(value: Any) -> bool:
    return type(value) is ir.InsertValue


class _Builder(ir.IRBuilder):
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """A field that was put into a tuple in this function is at hand already."""
        path = list(idx) if isinstance(idx, tuple | list) else [idx]
        while _is_insertion(agg) and len(agg.indices) == len(path) == 1:
            if agg.indices[0] == path[0]:
                return agg.value
            agg = agg.aggregate
        return super().extract_value(agg, idx, name)


class Lower(lowering.Lower):
    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.builder = _Builder(self.entry_block)

    def init(self) -> None:
        """Finds the variables that need no counting of references, and no memory."""
        super().init()
        assignments = [
            (label, one)
            for label, block in sorted(self.blocks.items())
            for one in block.find_insts(Assign)
        ]
        times = Counter(one.target.name for _, one in assignments)
        self._uncounted: set[str] = set()
        homes = {}
        for label, one in assignments:
            if times[name := one.target.name] == 1 and self._needs_no_count(one.value):
                self._uncounted.add(name)
                homes[name] = label
        # numba spares a variable its memory only if all of its uses are in one block.
        dominators = compute_cfg_from_blocks(self.blocks).dominators()
        for label, used in compute_use_defs(self.blocks).usemap.items():
            for name in used & homes.keys():
                # Blocks are written in the order of their labels.
                if homes[name] >= label or homes[name] not in dominators.get(label, ()):
                    del homes[name]
        self._singly_assigned_vars |= homes.keys()

    def _needs_no_count(self, value: Any) -> bool:
        """The caller holds a reference to each argument, and so to each of its fields."""
        if self.generator_info:
            return False
        if isinstance(value, Arg) or not self.context.enable_nrt:
            return True
        return (
            isinstance(value, Expr)
            and value.op in ("getattr", "static_getitem", "exhaust_iter")
            and value.value.name in self._uncounted
            and isinstance(self.typeof(value.value.name), types.BaseTuple)
        )

    def lower_inst(self, inst: Any) -> None:
        counting = self.context.enable_nrt
        if isinstance(inst, Del) and (not counting or inst.value in self._uncounted):
            return
        if isinstance(inst, Assign) and inst.target.name in self._uncounted:
            self.context.enable_nrt = False
        try:
            super().lower_inst(inst)
        finally:
            self.context.enable_nrt = counting

    def post_lower(self) -> None:
        """Most tuples are built only to be taken apart, which `_Builder` has made needless."""
        super().post_lower()
        blocks = self.function.blocks
        waiting = [one for block in blocks for one in block.instructions if not _is_insertion(one)]
        used = set(map(id, waiting))
        while waiting:
            one = waiting.pop()
            for operand in [*one.operands, *(value for value, _ in getattr(one, "incomings", ()))]:
                if _is_insertion(operand) and id(operand) not in used:
                    used.add(id(operand))
                    waiting.append(operand)
        for block in blocks:
            block.instructions[:] = [one for one in block.instructions if id(one) in used]

    def create_cfunc_wrapper(self) -> None:
        """Nothing calls numba's own small functions through a C pointer."""

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(value, index, signature)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        item = arrayobj.load_item(self.context, self.builder, signature.args[0], address)
        return self.context.cast(self.builder, item, signature.return_type, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(target, index, signature)) is None:
            return super().lower_setitem(target, index, value, signature)
        kind, _, given = signature.args
        item = self.context.cast(self.builder, self._cast_var(value, given), given, kind.dtype)
        return arrayobj.store_item(self.context, self.builder, kind, item, address)

    def _address(self, array: Any, index: Any, signature: Any) -> Any:
        """Of one number in an array. None for any other kind of indexing."""
        kind, index_kind = signature.args[:2]
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        if not (
            type(kind) is types.Array
            and self.typeof(array.name) == kind
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and len(kinds) == kind.ndim
            and all(isinstance(one, types.Integer) for one in kinds)
        ):
            return None
        model, whole = self.context.data_model_manager[kind], self.loadvar(array.name)
        fields = {
            name: model.get(self.builder, whole, name) for name in ("data", "shape", "strides")
        }
        place = self._cast_var(index, index_kind)
        places = cgutils.unpack_tuple(self.builder, place, len(kinds)) if is_tuple else [place]
        return arrayobj.basic_indexing(
            self.context, self.builder, kind, SimpleNamespace(**fields), kinds, places,
            self.context.enable_boundscheck,
        )[0]  # fmt: skip
