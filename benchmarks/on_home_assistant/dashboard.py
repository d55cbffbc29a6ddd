"""Home Assistant with only its MQTT integration. It keeps writing its states to a file.

usage: python dashboard.py FOLDER BROKER_PORT
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, const, core, loader
from homeassistant.setup import async_setup_component


async def main(folder: Path, port: int) -> None:
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    # MQTT needs these only for uploading certificates. Without them, nothing listens.
    hass.config.components.add("http")
    hass.config.components.add("file_upload")
    await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    form = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    answers = {"broker": "127.0.0.1", "port": port}
    await hass.config_entries.flow.async_configure(form["flow_id"], answers)
    print("Home Assistant", const.__version__, flush=True)
    while True:
        states = [{"state": s.state, "attributes": s.attributes} for s in hass.states.async_all()]
        (folder / "draft").write_text(json.dumps(states))
        (folder / "draft").replace(folder / "states.json")
        await asyncio.sleep(0.2)


logging.basicConfig(level=logging.WARNING)
asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))
