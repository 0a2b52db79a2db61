"""Client certificates: those trusted, and those turned away and kept for approval. Each is FINGERPRINT.der."""

from pathlib import Path

from dcsblocks.files.certificates import fingerprint
from dcsblocks.files.private import changing
from dcsblocks.files.state import replace_file

MOST_REJECTED = 100


class TrustList:
    def __init__(self, state: Path) -> None:
        self.folder = state / "security"
        self.trusted, self.rejected = self.folder / "trusted", self.folder / "rejected"

    def __contains__(self, certificate: bytes) -> bool:
        try:
            return (self.trusted / _name(certificate)).is_file()
        except OSError:
            return False

    def trust(self, certificate: bytes) -> None:
        """Raises BadInput."""
        with changing(self.folder), changing(self.trusted):
            replace_file(self.trusted / _name(certificate), certificate)
            (self.rejected / _name(certificate)).unlink(missing_ok=True)

    def reject(self, certificate: bytes) -> None:
        """The oldest give way. Raises BadInput."""
        with changing(self.folder), changing(self.rejected):
            if not (path := self.rejected / _name(certificate)).exists():
                for old in self.listed(self.rejected)[: 1 - MOST_REJECTED]:
                    old.unlink()
                replace_file(path, certificate)

    def remove(self, path: Path) -> None:
        with changing(self.folder):
            path.unlink(missing_ok=True)

    @staticmethod
    def listed(folder: Path) -> list[Path]:
        """The oldest first."""
        return sorted(folder.glob("*.der"), key=lambda path: path.stat().st_mtime_ns)


def _name(certificate: bytes) -> str:
    return f"{fingerprint(certificate)}.der"
