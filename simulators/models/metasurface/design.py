"""A metasurface horn's design file."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulators.models.design import LIGHT_MM_PER_S, DesignTable, Length, Number, PartDesign
from simulators.models.metasurface.cone import balanced_index, metal_index

#: In wavelengths at the design frequency.
MAX_APERTURE_RADIUS = 30
MAX_RINGS = 2000
#: In wavelengths in the slab. At a half it shorts the sheet.
MAX_SLAB = 0.4


class PatchSizes(DesignTable):
    """Each pair is for the first ring and the last. Between them the patches grow evenly."""

    phi_mm: tuple[Length, Length]
    r_mm: tuple[Length, Length]
    slot_width_mm: Length


class MetasurfaceDesign(PartDesign):
    """The radii are those of the printed sheet. The slab, and then the metal, lie outside it."""

    noun = "metasurface horn"

    kind: Literal["metasurface"] = "metasurface"
    #: Half the cone's angle.
    flare_deg: Number
    aperture_radius_mm: Length
    throat_radius_mm: Length
    #: The wall is to have z_φ = j·r/C and z_r = −j·C/r at the design frequency.
    c_mm: Length
    design_frequency: Annotated[float, Field(strict=True, allow_inf_nan=False)]
    slab_mm: Length
    permittivity: Number
    ring_mm: Length
    loss_tangent: Number = 0.0
    #: How the sheet varies with frequency: as a capacitor, or with the resonance of each ring's slots.
    cells: Literal["capacitor", "resonant"] = "capacitor"
    method: Literal["adiabatic", "full-wave"] = "adiabatic"
    patches: PatchSizes | None = None

    @property
    def flare(self) -> float:
        return math.radians(self.flare_deg)

    @property
    def wavelength_mm(self) -> float:
        return LIGHT_MM_PER_S / self.design_frequency

    @property
    def throat_r_mm(self) -> float:
        return self.throat_radius_mm / math.sin(self.flare)

    @property
    def aperture_r_mm(self) -> float:
        return self.aperture_radius_mm / math.sin(self.flare)

    @property
    def ring_count(self) -> int:
        return round((self.aperture_r_mm - self.throat_r_mm) / self.ring_mm)

    @property
    def slab_wavelengths(self) -> float:
        return self.slab_mm * math.sqrt(self.permittivity) / self.wavelength_mm

    @property
    def far_index(self) -> float:
        """ν(ν + 1) of HE11, far from the vertex."""
        return balanced_index(self.flare, 2 * math.pi * self.c_mm / self.wavelength_mm)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not 1e8 <= self.design_frequency <= 2e12:
            raise ValueError(
                f"design_frequency is {self.design_frequency:g} Hz, but must be 100 MHz to 2000 GHz. "
                'Write it with its unit, as in "12 GHz"'
            )
        for key, least, most in (("flare_deg", 1, 60), ("permittivity", 1, 100), ("loss_tangent", 0, 0.2)):
            if not least <= (value := getattr(self, key)) <= most:
                raise ValueError(f"{key} is {value:g}, but must be {least} to {most}")
        if self.aperture_radius_mm <= self.throat_radius_mm:
            raise ValueError("aperture_radius_mm must be larger than throat_radius_mm")
        self._check_against_wavelength()
        if not 1 <= self.ring_count <= MAX_RINGS:
            raise ValueError(
                f"the wall is {self.aperture_r_mm - self.throat_r_mm:.4g} mm long, and must hold 1 to "
                f"{MAX_RINGS} rings of ring_mm, not {self.ring_count}"
            )
        return self

    def _check_against_wavelength(self) -> None:
        wavelength_mm = self.wavelength_mm
        for key, most_mm, reason in (
            (
                "aperture_radius_mm",
                MAX_APERTURE_RADIUS * wavelength_mm,
                f"the solver takes up to {MAX_APERTURE_RADIUS} wavelengths",
            ),
            (
                "slab_mm",
                MAX_SLAB * wavelength_mm / math.sqrt(self.permittivity),
                f"a slab over {MAX_SLAB} of its own wavelength is no thin wall",
            ),
            ("ring_mm", wavelength_mm / 2, "rings over half a wavelength wide act as a grating"),
        ):
            if (value := getattr(self, key)) > most_mm:
                raise ValueError(f"{key} is {value:g}, but must be at most {most_mm:.4g}: {reason}")
        if self.c_mm < wavelength_mm / 50:
            raise ValueError(
                f"c_mm is {self.c_mm:g}, but must be at least {wavelength_mm / 50:.3g}. "
                "The paper gives C in metres: its 0.0788 is 78.8 mm"
            )
        index = max(self.far_index, metal_index(self.flare))
        least_mm = math.sqrt(index) * math.sin(self.flare) * wavelength_mm / (2 * math.pi)
        if self.throat_radius_mm <= least_mm:
            raise ValueError(
                "the hybrid mode is cut off in the throat at the design frequency: "
                f"throat_radius_mm is {self.throat_radius_mm:g}, but must be over {least_mm:.4g}"
            )
