"""Keeping Streamlit off the network."""

from streamlit import net_util


def stop_address_lookups() -> None:
    """Streamlit asks an outside service for its own address when it meets a foreign Origin or a public
    bind. It has no setting to stop that, so the two functions are replaced."""
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    net_util.get_internal_ip = lambda: None
