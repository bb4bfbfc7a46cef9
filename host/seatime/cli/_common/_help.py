"""A command's help, as plain lists."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand


class PlainHelp(TyperCommand):
    """Typer's own tables cut long options short, and leave a narrow column for their meaning."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        self.rich_markup_mode, lists = None, defaultdict(list)
        for one in self.get_params(ctx):
            if record := one.get_help_record(ctx):
                usual = "Options" if one.param_type_name == "option" else "Arguments"
                lists[getattr(one, "rich_help_panel", None) or usual].append(record)
        for title in sorted(lists, key=lambda title: (title != "Arguments", title != "Options")):
            with formatter.section(title):
                formatter.write_dl(lists[title], col_max=24)
