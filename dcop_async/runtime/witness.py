"""The values of a subtree that attain a reported cost."""

from collections.abc import Iterator

from attrs import frozen


@frozen(eq=False, repr=False)
class Witness:
    """An agent's value, and one witness for each of its children, in their order.

    Building one costs nothing in the size of the subtree, since the children's are shared.
    """

    value: int
    children: tuple["Witness", ...] = ()

    def walk(self) -> Iterator["Witness"]:
        """This witness and all below it, in the order of their agents."""
        stack = [self]
        while stack:
            witness = stack.pop()
            yield witness
            stack.extend(reversed(witness.children))

    def __iter__(self) -> Iterator[int]:
        return (witness.value for witness in self.walk())

    def __repr__(self) -> str:
        return f"Witness{tuple(self)}"
