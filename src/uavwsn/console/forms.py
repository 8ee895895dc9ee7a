"""The forms for heads, UAVs and sensor lists."""

import tempfile
from contextlib import suppress
from pathlib import Path

from nicegui import background_tasks, events, run, ui

from uavwsn.console.backdrop import profiles_of
from uavwsn.console.commands import CONSEQUENCES, Commands
from uavwsn.console.dialog import Form, FormDialog, FormField, Typed
from uavwsn.console.feed import Feed
from uavwsn.console.head_table import head_state_in_words
from uavwsn.console.words import LABELS
from uavwsn.errors import InputError
from uavwsn.formats.coordinates import parse_position
from uavwsn.formats.text import MAX_FILE_MB
from uavwsn.formats.transfers import transfer_in_words
from uavwsn.model.commands import as_listed
from uavwsn.model.scenario import FieldSettings
from uavwsn.model.site import Head, Site
from uavwsn.model.status import HeadState
from uavwsn.wording import closest, count, quoted

_POSITION = "Latitude, longitude"


class Forms:
    def __init__(self, feed: Feed, dialog: FormDialog, commands: Commands) -> None:
        self._feed = feed
        self._dialog = dialog
        self._commands = commands
        with dialog:
            self._upload = ui.upload(
                auto_upload=True,
                max_file_size=MAX_FILE_MB * 2**20,
                on_begin_upload=dialog.wait,
                on_upload=self._take_sensor_file,
                on_rejected=lambda: dialog.refuse(f"That file is over {MAX_FILE_MB} MB."),
            )
        self._upload.on("failed", self._on_upload_failed, [])

    def menu(self) -> None:
        buttons = {
            "Add a head": lambda _: self.new_head(),
            "Find a head": lambda _: self._find_head(),
            "Add a UAV": lambda _: self._new_uav(),
            "New sensor list": lambda _: self._new_sensors(),
            "Weakest links": lambda _: background_tasks.create(self._weakest_links()),
        }
        self._dialog.open(Form("More", buttons=buttons, is_menu=True))

    # Heads

    @property
    def _heads(self) -> dict[str, Head]:
        plan = self._feed.plan
        return {head.id: head for head in plan.heads} if plan else {}

    def head(self, head_id: str) -> None:
        head = self._heads.get(head_id)
        status = self._feed.status
        known = next((h for h in status.heads if h.id == head_id), None) if status else None
        if head is None or known is None:
            return
        title = f"Head {head.id}"
        lines = [head_state_in_words(known, head.priority)]
        if known.received_bytes:
            transfer = transfer_in_words(known)
            lines.append(f"{count(known.readings, 'reading')} on the ground; {transfer}")
        position = f"{head.lat:.7f}, {head.lon:.7f}"
        if known.state in (HeadState.ON_BOARD, HeadState.COLLECTED):
            self._dialog.open(Form(title, [*lines, f"It stands at {position}."]))
            return
        send = self._commands.send
        buttons = {
            LABELS["move_head"]: lambda typed: self._place("move_head", head.id, typed),
            LABELS["prioritise_head"]: lambda _: send("prioritise_head", head=head.id),
        }
        if known.state == HeadState.DROPPED:
            lines.append("To have it visited after all, move it or prioritise it.")
        else:
            buttons[LABELS["drop_head"]] = lambda _: send("drop_head", head=head.id)
        fields = [FormField("position", _POSITION, position, "position")]
        self._dialog.open(Form(title, lines, fields, buttons))

    def new_head(self, position: str = "") -> None:
        fields = [FormField("head", "Name"), FormField("position", _POSITION, position, "position")]
        plan = self._feed.plan
        if plan and any(head.address for head in plan.heads):
            usual = plan.scenario.heads.address_of("NAME")
            label = f"Address, if not {usual}" if usual else "Address, such as coap://10.0.0.7"
            fields.append(FormField("address", label))
        if plan and plan.scenario.heads.kinds:
            kinds = ["", *(kind.name for kind in plan.scenario.heads.kinds)]
            fields.append(FormField("kind", "Kind", kind="choice", choices=kinds))
        buttons = {LABELS["add_head"]: lambda typed: self._place("add_head", typed["head"], typed)}
        self._dialog.open(Form("Add a head", fields=fields, buttons=buttons))

    def _place(self, command: str, head_id: str, typed: Typed) -> None:
        given: dict[str, object] = {k: typed[k] for k in ("address", "kind") if typed.get(k)}
        # Without them the command is refused, in its turn among the form's faults.
        with suppress(ValueError):
            given["lat"], given["lon"] = parse_position(typed["position"])
        self._commands.send(command, head=head_id, **given)

    def _find_head(self) -> None:
        def find(typed: Typed) -> None:
            name = typed["head"]
            if name in self._heads:
                self.head(name)
                return
            error = f"There is no head {quoted(name)}."
            if meant := closest(name, self._heads):
                error += f" Did you mean {meant}?"
            self._dialog.refuse(error, "head")

        fields = [FormField("head", "Name")]
        self._dialog.open(Form("Find a head", fields=fields, buttons={"Find": find}))

    # UAVs

    def _new_uav(self) -> None:
        lines = [
            "A new one, with its own companion. One that is set aside has a button on its card.",
            CONSEQUENCES["add_uav"].format(who="it"),
        ]
        buttons = {LABELS["add_uav"]: lambda typed: self._commands.send("add_uav", **typed)}
        self._dialog.open(Form("Add a UAV", lines, [FormField("uav", "Name")], buttons))

    # Sensors

    def _new_sensors(self) -> None:
        lines = ["A sensor file that replaces the present list. The heads stay."]
        self._dialog.open(Form("New sensor list", lines, asks_for_file=True))

    def _on_upload_failed(self) -> None:
        self._upload.reset()
        self._dialog.refuse("The file did not reach the ground station. Choose it again.")

    async def _take_sensor_file(self, upload: events.UploadEventArguments) -> None:
        form = self._dialog.form
        try:
            site = await self._read_sensors(upload)
        except InputError as error:
            if self._dialog.form is form:
                self._dialog.refuse(str(error))
            return
        finally:
            # Or the same file could not be chosen again once it is mended.
            self._upload.reset()
        # The operator may have cancelled meanwhile.
        if site is None or form is None or self._dialog.form is not form:
            return
        listed = as_listed(site.sensors)
        lines = [line.replace("upload", upload.file.name, 1) for line in site.notes + site.warnings]
        send = self._commands.send
        buttons = {LABELS["set_sensors"]: lambda _: send("set_sensors", sensors=listed)}
        self._dialog.open(Form("Replace the sensor list?", lines, buttons=buttons))

    async def _read_sensors(self, upload: events.UploadEventArguments) -> Site | None:
        """None if the console is stopping."""
        from uavwsn.formats.site import read_sensors

        field = self._feed.plan.scenario.field if self._feed.plan else FieldSettings()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "upload"
            await upload.file.save(path)
            try:
                return await run.io_bound(read_sensors, field.model_copy(update={"sensors": path}))
            except InputError as error:
                raise InputError(str(error).replace(str(path), upload.file.name)) from None

    async def _weakest_links(self) -> None:
        menu = self._dialog.form
        self._dialog.wait()
        plan = self._feed.plan
        # Its template has escaped the users' names.
        profiles = await run.io_bound(profiles_of, plan) if plan else ""
        if self._dialog.form is not menu:
            return
        if profiles:
            self._dialog.open(Form("The weakest links", html=profiles))
        else:
            self._dialog.refuse("Their profiles need a terrain model on this computer (--terrain).")
