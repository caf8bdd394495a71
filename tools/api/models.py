"""Choosing the Markov model that a command's MODEL and --params name."""

from typing import TYPE_CHECKING

from .arguments import Overrides, PathLike, as_path

if TYPE_CHECKING:
    from ..estimators.models.catalogue import Model
    from ..store.folder import Folder


def name_model(
    name: PathLike,
    params: PathLike | None,
    labels: PathLike | None,
    overrides: Overrides,
    logged: "Folder | None" = None,
    default_campaign: bool = False,
) -> "Model":
    """Return the model with this name, with its parameters from a file, a campaign or the defaults.

    Reading a campaign file takes the emulator, which the estimators must not import, so it is done here.
    """
    from ..estimators.models.catalogue import AS_BUILT, FLIGHT_PARAMS, PUBLISHED, Model
    from ..estimators.models.design import Design, design_of
    from ..hardware.files import read_campaign, stored_campaign
    from ..store.folder import Folder

    model = Model(str(name), as_path(params), overrides, as_path(labels))
    if model.name.lower() not in (PUBLISHED, AS_BUILT):
        return model
    model.name = model.name.lower()
    folder = Folder.open(model.params) if model.params and model.params.is_dir() else None
    if folder := folder or (None if model.params else logged):
        model.params, model.design = None, design_of(folder)
    if model.name == PUBLISHED and default_campaign and not (model.params or model.design):
        model.params = FLIGHT_PARAMS
    if model.name == AS_BUILT:
        if folder and overrides:
            config, _ = stored_campaign(folder, overrides)
            model.design = Design(**config.design())
        elif not folder and (model.params or default_campaign):
            model.design = Design(**read_campaign(model.params, overrides)[0].design())
    return model
