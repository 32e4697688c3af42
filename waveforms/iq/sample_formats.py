"""How a complex sample is stored. Kept apart from the conversion, so that naming a format imports nothing."""

from typing import NamedTuple


class SampleFormat(NamedTuple):
    """I and then Q, each a signed ("i"), unsigned ("u") or floating-point ("f") number."""

    kind: str
    bits: int
    big_endian: bool = False
    used_bits: int | None = None  # if full scale is less than the word holds
    antennas: int = 1  # whose samples are interleaved

    @property
    def name(self) -> str:
        """As the command line and file extensions spell it."""
        return f"c{self.kind.replace('i', 's')}{self.bits}" + (" big-endian" if self.big_endian else "")

    @property
    def sample_bytes(self) -> int:
        """The size of I and Q together, at every antenna."""
        return self.antennas * self.bits // 4

    @property
    def full_scale(self) -> float:
        """The step from zero that is read as 1."""
        return 1.0 if self.kind == "f" else 2.0 ** ((self.used_bits or self.bits) - 1)

    @property
    def zero(self) -> float:
        """The value of silence; that of an RTL-SDR's converter lies a little under the middle."""
        if self.kind != "u":
            return 0.0
        return 127.4 if self.bits == 8 else self.full_scale


RAW_FORMATS = {
    each.name: each
    for each in (
        SampleFormat("u", 8),
        SampleFormat("i", 8),
        SampleFormat("i", 16),
        SampleFormat("i", 32),
        SampleFormat("f", 32),
        SampleFormat("f", 64),
    )
}
