"""What the tree, with the reads of all other clones, says of each clone's cellularity."""

import numpy as np

from sifa_cli.compiled.jit import kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
from sifa_cli.inference.tree.moves import Scratch
from sifa_cli.model import messages as m
from sifa_cli.model.arrays import Array
from sifa_cli.model.messages import NONE, ROOT, Addition, Terms, Tree


@kernel
def fill_context(table: Addition, terms: Terms, tree: Tree, scratch: Scratch, found: Array) -> None:
    """`found` is (sample, tumour clone, point), each up to a factor. All clones are on the tree."""
    n, room, other = terms.n_samples, scratch.spare[0], scratch.spare[1]
    m.log_evidence(table, terms, tree, ROOT, scratch.order)
    for clone in scratch.order:
        down, up = scratch.down[clone], tree.up[clone]
        if clone == 0:
            m.copy(terms.likelihood[0], room)
        else:
            m.room_below(terms, clone, down, room, other)
            for sample in range(n):
                block, lane = sample // WIDTH, sample % WIDTH
                for point in range(found.shape[2]):
                    both = np.float64(down[block, point, lane]) * up[block, point, lane]
                    own = terms.likelihood[clone, block, point, lane]
                    found[sample, clone - 1, point] = both / own
        for index in range(m.list_children(tree, clone, scratch.children) - 1, 0, -1):
            child, before = scratch.children[index], scratch.children[index - 1]
            m.subtract(table, room, tree.joined[before], scratch.down[child])
            m.rescale(scratch.down[child], n)
            m.subtract(table, room, tree.up[child], other)
            m.rescale(other, n)
            room, other = other, room
        if tree.first_child[clone] != NONE:
            m.copy(room, scratch.down[tree.first_child[clone]])
