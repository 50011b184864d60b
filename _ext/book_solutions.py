"""Fold the cells that follow a solution into it.

A directive cannot hold a code cell, and start and end markers show as empty boxes in
JupyterLab. So a solution runs from its directive to the next exercise or heading.
"""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx_exercise.nodes import exercise_enumerable_node, exercise_node, solution_node

_ENDS = (
    exercise_enumerable_node,
    exercise_node,
    solution_node,
    nodes.section,
    nodes.target,
    nodes.footnote,
    nodes.transition,
)


class GatherSolutions(SphinxTransform):
    default_priority = 11

    def apply(self, **kwargs: Any) -> None:
        for solution in list(self.document.findall(solution_node)):
            parent, body = solution.parent, solution.children[-1]
            for sibling in parent.children[parent.index(solution) + 1 :]:
                # An index entry brings a target, which labels no heading.
                indexed = body.children and isinstance(body[-1], addnodes.index)
                if isinstance(sibling, _ENDS) and not indexed:
                    break
                parent.remove(sibling)
                body.append(sibling)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_transform(GatherSolutions)
    return {"parallel_read_safe": True}
