"""The four measures of how far the SCUC iteration is from convergence."""

from typing import NamedTuple

from dayahead.config.settings import NetworkSettings


class Residual(NamedTuple):
    label: str
    setting: str  # in [network]: its tolerance
    template: str

    def tolerance(self, network: NetworkSettings) -> float:
        return float(getattr(network, self.setting))

    def text(self, value: float) -> str:
        return self.template.format(value)


# By their names in `summary.json` and in the `iterations` table.
RESIDUALS = {
    "slack_share": Residual("slack", "slack_tolerance", "{:.2%} of demand"),
    "overload_share": Residual("overload", "overload_tolerance", "{:.2%} of a limit"),
    "loss_factor_change": Residual("loss factor error", "loss_factor_tolerance", "{:.4f}"),
    "move_limit_price": Residual("trust region price", "price_tolerance", "{:,.2f} $/MWh"),
}
