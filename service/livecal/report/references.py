"""The publications that a report can cite, numbered in the order of their first mention."""

from collections.abc import Callable

Cite = Callable[[str], str]  # `References.cite`

_SOURCES = {
    "fit": "Nørrelykke & Flyvbjerg, Rev. Sci. Instrum. 81, 075103 (2010)",
    "lorentzian": "Berg-Sørensen & Flyvbjerg, Rev. Sci. Instrum. 75, 594 (2004)",
    "diode": "Berg-Sørensen et al., J. Appl. Phys. 93, 3167 (2003)",
    "hydrodynamics": "Tolić-Nørrelykke et al., Rev. Sci. Instrum. 77, 103101 (2006)",
    "wall": "Schäffer, Nørrelykke & Howard, Langmuir 23, 3654 (2007)",
    "two_beads": "Batchelor, J. Fluid Mech. 74, 1 (1976)",
    "blur": "Wong & Halvorsen, Opt. Express 14, 12517 (2006)",
    "water": "Huber et al., J. Phys. Chem. Ref. Data 38, 101 (2009)",
    "salt": "Kestin, Khalifa & Correia, J. Phys. Chem. Ref. Data 10, 71 (1981)",
    "modes": "Butt & Jaschke, Nanotechnology 6, 1 (1995)",
    "sader": "Sader, Chon & Mulvaney, Rev. Sci. Instrum. 70, 3967 (1999)",
    "contact_free": "Higgins et al., Rev. Sci. Instrum. 77, 013701 (2006)",
    "tilt": "Edwards, Ducker & Sader, J. Appl. Phys. 103, 064513 (2008)",
    "spot": "Proksch et al., Nanotechnology 15, 1344 (2004)",
}


class References:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def cite(self, key: str) -> str:
        """The mark to put in the text, such as "[2]"."""
        return f"[{self._numbers.setdefault(key, len(self._numbers) + 1)}]"

    def cited(self) -> list[str]:
        return [f"[{number}] {_SOURCES[key]}" for key, number in self._numbers.items()]
