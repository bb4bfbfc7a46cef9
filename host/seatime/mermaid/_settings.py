"""The settings of the residuals, and the ocean and crust that they assume."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from seatime import dsp, mermaid  # their names load on first use, so NumPy is not loaded here
from seatime._settings import Band, Setting, SettingError, Settings
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.dsp import PolesZeros
    from seatime.mermaid._ocean._media import Profile
    from seatime.mermaid._ocean._response import OceanResponse

DELTA_S = 0.05  # the interval at which floats report
Rule = Literal["I", "II", "III", "IV"]
Pulse = Literal["brune", "gaussian", "impulse"]


@dataclass(frozen=True)
class Media:
    """A uniform ocean over a uniform crust. The defaults are Table 1 of the paper."""

    water_speed_m_s: float = 1500.0
    water_density_kg_m3: float = 1020.0
    p_speed_m_s: float = 3400.0
    s_speed_m_s: float = 1963.0
    crust_density_kg_m3: float = 2500.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 100 <= value <= 20_000:
                raise InputError(f"{name} is {value:g}; give 100 to 20000, in m/s or kg/m³.")
        if 4 * self.s_speed_m_s**2 >= 3 * self.p_speed_m_s**2:
            raise InputError(
                f"No solid has an S speed of {self.s_speed_m_s:g} m/s with a P speed of "
                f"{self.p_speed_m_s:g} m/s. Are they swapped?"
            )


TABLE_1 = Media()


def _instrument(name: str) -> "PolesZeros":
    return mermaid.PASCALS if name.lower() == "none" else dsp.read_poles_zeros(name)


@dataclass(frozen=True, kw_only=True)
class ResidualSettings(Settings):
    """How residuals are measured, in the water and crust of ``media``.

    Give at most one of a profile, a grid and a water depth. With none of them, the seafloor is
    flat at the depth in each record's header.
    """

    instrument: Annotated[
        "PolesZeros",
        Setting(
            "The hydrophone's response as SAC poles and zeros, or 'none' for records in pascals. "
            "By default it is MERMAID's.",
            "--response FILE",
            key=None,
            given_as=str,
            read=_instrument,
        ),
    ] = field(default_factory=lambda: mermaid.MERMAID)
    rule: Annotated[
        Rule,
        Setting(
            "How the band is chosen. Rule I takes the best signal-to-noise ratio, and II the best "
            "such ratio over that of the stopband. III and IV take the widest band that reaches "
            "half of those.",
            "--rule",
        ),
    ] = "IV"
    band_hz: Annotated[
        Band | None,
        Setting(
            "One band for all records, in Hz. By default the rule chooses one for each.",
            "--band LO HI",
            rising=True,
        ),
    ] = None
    media: Media = TABLE_1
    profile: Annotated[
        "Profile | None",
        Setting(
            "The seafloor along the wave's path, as a table of distance_m and depth_m.",
            "--seafloor-profile --profile FILE",
            given_as=Path,
            read=lambda path: mermaid.read_profile(path),
        ),
    ] = None
    bathymetry: Annotated[
        Path | None,
        Setting("A NetCDF grid of the seafloor, such as GEBCO's.", "--bathymetry GRID"),
    ] = None
    water_depth_m: Annotated[
        float | None,
        Setting("The depth of a flat seafloor, in metres.", "--water-depth M"),
    ] = None
    ocean: Annotated[
        "OceanResponse | None",
        Setting(
            "Take the ocean's response from a simulation: one table of time_s, float_pressure and "
            "seafloor_uz, or SPECFEM2D's pressure file and then its displacement file.",
            "--traces FILE",
            key=None,
            given_as=tuple[Path, ...],
            read=lambda paths: mermaid.response_from_traces(paths),
        ),
    ] = None
    database: Annotated[
        str | None,
        Setting(
            "An Instaseis database for the synthetics of moment tensors. By default they come "
            "from ray theory.",
            "--database DIR",
            key=None,
        ),
    ] = None
    pulse: Annotated[
        Pulse, Setting("The shape of a moment tensor's moment rate in time.", "--pulse")
    ] = "brune"
    t_star_s: Annotated[
        float,
        Setting(
            "The attenuation t* of ray-theory synthetics, in seconds. It is about 1 for P waves.",
            "--t-star S",
            least=0,
            most=10,
        ),
    ] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        floors = self.profile, self.bathymetry, self.water_depth_m
        if sum(floor is not None for floor in floors) > 1:
            raise InputError("Give only one of a profile, a bathymetry grid and a water depth.")
        if self.water_depth_m is not None and not self.water_depth_m > 0:
            problem = "it must be above 0, since depths are positive below sea level"
            raise SettingError("water_depth_m", f"is {self.water_depth_m:g}; {problem}")
        if self.band_hz and self.band_hz[1] > 0.5 / DELTA_S:
            raise SettingError(
                "band_hz", f"reaches above the Nyquist frequency, {0.5 / DELTA_S:g} Hz"
            )


class _DefaultInstrument:
    """Gives the default as a class attribute too, and loads NumPy only when it is asked for."""

    def __get__(self, instance: object, owner: type) -> "PolesZeros":
        return mermaid.MERMAID


ResidualSettings.instrument = _DefaultInstrument()  # type: ignore[assignment]
