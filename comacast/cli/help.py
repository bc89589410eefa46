"""Help that shows what a user types, and no Python types."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


def _without_types(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        shown = None if isinstance(parameter, TyperArgument) else parameter.metavar
        parameter.display_type_rich = lambda ctx, shown=shown: shown
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """The arguments as they are typed. Their names say which can be repeated, whichever Typer collects."""
        arguments = [p for p in self.get_params(ctx) if isinstance(p, TyperArgument)]
        names = [(p.metavar or str(p.name).upper(), p.required) for p in arguments]
        return ["[OPTIONS]", *(name if needed or "[" in name else f"[{name}]" for name, needed in names)]


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))
