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
    room, other = scratch.spare[0], scratch.spare[1]
    m.log_evidence(table, terms, tree, ROOT, scratch.order)
    for clone in scratch.order:
        m.room_below(terms, clone, scratch.down[clone], room, other)
        for index in range(m.list_children(tree, clone, scratch.children) - 1, 0, -1):
            child, before = scratch.children[index], scratch.children[index - 1]
            m.room_beside(table, terms, room, tree.joined[before], scratch.down[child])
            m.room_beside(table, terms, room, tree.up[child], other)
            room, other = other, room
        if tree.first_child[clone] != NONE:
            m.copy(room, scratch.down[tree.first_child[clone]])
    for clone in range(1, len(tree.parents)):
        for sample in range(terms.n_samples):
            for point in range(found.shape[2]):
                at = clone, sample // WIDTH, point, sample % WIDTH
                both = np.float64(scratch.down[at]) * tree.up[at]
                found[sample, clone - 1, point] = both / terms.likelihood[at]
