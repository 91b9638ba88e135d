"""What a model's parameters must say of themselves."""

from contextvars import ContextVar
from typing import Any, ClassVar

from pydantic import PrivateAttr

from metasweep.settings import Settings

# Set while stored results are described, which must work without their input files. Validators then read none.
without_inputs: ContextVar[bool] = ContextVar("without_inputs", default=False)


class Parameters(Settings):
    """A model's parameters. Plain float fields may differ between the runs of one batch; the others may not.

    Validators get the spec's folder as `info.context["folder"]`, and raise `SettingError` to point at a key.
    """

    # Parameters that say only how long to go on. They stay out of the random streams, so runs that differ only in
    # them are one trajectory, and one unit in an analysis.
    horizon: ClassVar[frozenset[str]] = frozenset()
    # Parameters that take other forms too, and are like plain floats when they are given numbers.
    numeric: ClassVar[frozenset[str]] = frozenset()
    # Floats that the runs of a batch must have alike.
    alike: ClassVar[frozenset[str]] = frozenset()
    # Whether a fixed name that nothing uses gets a warning. Otherwise it is refused as unknown.
    warns_of_unused: ClassVar[bool] = False

    _measured: frozenset[str] = PrivateAttr(frozenset())

    def model_post_init(self, context: Any) -> None:
        self._measured = frozenset((context or {}).get("measured", ()))

    @property
    def measured(self) -> frozenset[str]:
        """The names and functions in the measures' formulas."""
        return self._measured

    def numbers(self) -> set[str]:
        """The parameters that a measure's formula may use. Its answer must not depend on the horizon."""
        return {name for name, own in self if type(own) in (int, float)} - self.horizon

    def outside_streams(self) -> set[str]:
        """What enters a run's id, but leaves its trajectory as it is."""
        return set(self.horizon)

    @classmethod
    def names(cls) -> list[str]:
        """The names that a misspelt key is compared with."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    def unused(self) -> set[str]:
        """Parameters that have no effect beside the others. They are null in the row and no part of its identity."""
        return set()

    def identity(self) -> dict[str, Any]:
        """The JSON values that tell these runs from others. Defaults are left out, so new parameters change no id."""
        values = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return {name: value for name, value in values.items() if name not in self.unused()}

    def inputs(self) -> dict[str, str]:
        """The SHA-256 of each file that was read, by its name in the spec."""
        return {}

    def notes(self) -> list[str]:
        """What was decided for the user, such as the columns that were read."""
        return []

    def warnings(self) -> list[str]:
        """What is allowed but probably not meant."""
        return []
