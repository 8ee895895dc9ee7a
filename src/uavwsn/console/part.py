"""What the page's parts share. Each is a Vue component that draws the data it is given."""

from typing import Any

from nicegui import ui


class PagePart(ui.element):
    def _set(self, **properties: Any) -> None:
        """Send them to the browser, unless it has them already."""
        if any(self._props.get(name) != value for name, value in properties.items()):
            self._props.update(properties)
            self.update()
