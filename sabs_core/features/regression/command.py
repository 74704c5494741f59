"""Reading `--reference`."""

from sabs_core.errors import InputError


def field_and_level(text: str) -> tuple[str, str]:
    name, _, level = text.partition("=")
    if not name.strip() or not level.strip():
        raise InputError(f"--reference '{text}' needs a field and a level. Write it as sex=Male.")
    return name.strip(), level.strip()
