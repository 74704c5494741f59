"""The small chart that shows an import back before it is stored."""

import plotly.graph_objects as go

from sabs_core.ingest.report import ImportPreview
from sabs_core.present import style


def picture_chart(picture: ImportPreview, is_monthly: bool) -> go.Figure:
    chart = style.figure(y_title="Workers" if is_monthly else "New absences", height=190)
    when = "%{x|%B %Y}" if is_monthly else "Week of %{x|%-d %b %Y}"
    chart.add_bar(
        x=picture.weeks,
        y=picture.counts,
        marker_color=style.OBSERVED,
        hovertemplate=f"{when}: %{{y:,.0f}}<extra></extra>",
    )
    if len(picture.weeks) <= 8:
        chart.update_xaxes(tickvals=picture.weeks, tickformat="%b %Y" if is_monthly else "%-d %b %Y")
    return chart.update_layout(showlegend=False, margin={"l": 8, "t": 8, "b": 8})
