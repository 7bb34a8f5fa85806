"""Three small markets that use most of the rules, and ways to spoil their results."""

from dataclasses import dataclass, replace
from functools import cache
from io import StringIO

import pandas as pd
from markets import clear
from random_cases import DAY

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.audit.report import audit, each_finding
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.frames import build_case

FLEET = {
    "resources": """
        resource,kind,min_mw,max_mw,ramp_up_mw_per_min,ramp_down_mw_per_min,start_minutes,start_cost,min_load_cost,initial_mw,max_soc_mwh,initial_soc_mwh,efficiency,mileage_multiplier
        load,load
        base,generator,50,150,2,2,,,500,100,,,,3
        peaker,generator,20,100,5,5,10,100,1500
        plant,generator,,,,,,50
        battery,storage,-20,20,,,,,,,20,5,0.8
        import,import,0,80
        wind,variable,0,60
        derated,generator,10,100,1,1,,,,100
        pump,participating_load,0,30""",
    "availability": """
        resource,self_schedule_mw,max_mw,start,end
        load,200,,00:00,00:30
        load,480,,00:30,01:00
        load,500,,01:00,01:30
        load,250,,01:30,02:00
        wind,60,50
        derated,10,40""",
    "forecast": "demand_mw,start,end\n200,00:00,00:30\n480,00:30,01:00\n500,01:00,01:30\n250,01:30,02:00",
    "energy_bids": """
        resource,configuration,to_mw,price
        base,,100,20
        base,,150,25
        peaker,,100,70
        plant,one,50,30
        plant,two,120,35
        battery,,20,10
        import,,80,15
        derated,,100,45
        pump,,30,50""",
    "configurations": "resource,configuration,min_mw,max_mw,min_load_cost\nplant,one,20,50,600\nplant,two,70,120,2100",
    "transitions": """
        resource,from_configuration,to_configuration,cost
        plant,,one,10
        plant,one,two,20
        plant,two,one
        plant,one,""",
    "reserve_bids": """
        resource,product,price
        base,reg_up,3
        base,reg_down,2
        base,imbalance_up,1
        base,imbalance_down,1
        peaker,non_spin,1
        peaker,imbalance_up,2
        plant,spin,4
        battery,spin,1
        import,spin,2""",
    "requirements": """
        product,region,mw
        reg_up,,5
        reg_down,,5
        spin,,10
        non_spin,,10
        spin,north,30
        imbalance_up,,10
        imbalance_down,,10
        mileage_up,,8""",
    "regions": "region,resource\nnorth,battery",
    "interties": "intertie,import_limit_mw\ntie,60",
    "intertie_members": "intertie,resource\ntie,import",
    "gas_limits": "gas_limit,max_mmbtu_per_hour,max_mmbtu_per_day\npipe,5000,9000",
    "gas_members": "gas_limit,resource,heat_rate_mmbtu_per_mwh\npipe,base,8\npipe,peaker,12",
    "online_capacity": "group,min_mw\npocket,100",
    "online_members": "group,resource\npocket,base",
}

GRID = {
    "buses": "bus,load_mw,load_mvar\nA,0,0\nB,0,0\nC,100,20",
    "branches": """
        branch,from_bus,to_bus,x_pu,r_pu,limit_mw,emergency_limit_mw
        AB,A,B,0.05,0.005
        BC,B,C,0.05,0.005
        AC,A,C,0.05,0.005,90,140""",
    "aggregations": "node,bus,weight\nhub,A,1\nhub,C,3",
    "dc_links": "link,from_bus,to_bus,max_mw\nlink,A,C,10",
    "contingencies": "contingency,branch,resource,kind\nline,BC,,corrective\nunit,,middle,preventive",
    "nomograms": "nomogram,max_mw\ninterface,300",
    "nomogram_terms": "nomogram,branch\ninterface,AC\ninterface,BC",
    "resources": """
        resource,kind,node,min_mw,max_mw,voltage_pu,ramp_up_mw_per_min,min_load_cost,reference_min_load_cost
        load,load,C
        cheap,generator,A,0,400,1.02
        middle,generator,B,0,30
        local,generator,C,10,200,1.0,1,900,400""",
    "availability": "resource,self_schedule_mw\nload,200",
    "forecast": "demand_mw\n200",
    "energy_bids": "resource,to_mw,price\ncheap,400,20\nmiddle,30,10\nlocal,200,90",
    "default_bids": "resource,to_mw,price\nlocal,50,40\nlocal,200,55",
}


def _frame(text):
    frame = pd.read_csv(StringIO("\n".join(line.strip() for line in text.strip().splitlines())))
    return frame.assign(**{edge: "2020-07-06 " + frame[edge] for edge in ("start", "end") if edge in frame})


@dataclass(frozen=True)
class Market:
    """A day and its result. Each method gives a spoilt copy."""

    day: MarketDay
    tables: dict
    summary: dict

    def findings(self):
        return audit(self.day, self.tables, self.summary)

    def breaks(self, rule, subject):
        found = each_finding(self.day, self.tables, self.summary)
        return any(rule in finding.rule and finding.subject == subject for finding in found)

    def _rows(self, frame, where):
        chosen = pd.Series(True, index=frame.index)
        for column, value in where.items():
            if column == "interval" and "start" in frame:
                column, value = "start", self.day.horizon.starts[value]
            chosen &= frame[column] == value
        assert chosen.any(), where
        return chosen

    def _changed(self, frame, where, values):
        frame, chosen = frame.copy(), self._rows(frame, where)
        for column, value in values.items():
            frame.loc[chosen, column] = value(frame.loc[chosen, column]) if callable(value) else value
        return frame

    def _with(self, table, frame):
        return replace(self, tables={**self.tables, table: frame})

    def published(self, table, where, **values):
        return self._with(table, self._changed(self.tables[table], where, values))

    def scheduled(self, resource, interval, **values):
        return self.published("schedules", {"resource": resource, "interval": interval}, **values)

    def without(self, table, **where):
        return self._with(table, self.tables[table][~self._rows(self.tables[table], where)])

    def dropping(self, table):
        return replace(self, tables={name: frame for name, frame in self.tables.items() if name != table})

    def also(self, table, interval, **row):
        extra = RESULT_TABLES[table].frame([{**row, **self._dated(table, interval)}])
        return self._with(table, pd.concat([self.tables[table], extra], ignore_index=True))

    def _dated(self, table, interval):
        times = {"start": self.day.horizon.starts[interval], "advisory": self.day.horizon.advisory[interval]}
        return {column: value for column, value in times.items() if column in RESULT_TABLES[table].names}

    def summarised(self, **values):
        return replace(self, summary={**self.summary, **values})

    def stating(self, **residuals):
        return self.summarised(residuals={**self.summary["residuals"], **residuals})

    def noticing(self, kind, *intervals, message="See the summary."):
        spoilt = self
        for interval in intervals:
            spoilt = spoilt.also("notices", interval, kind=kind, message=message)
        return spoilt

    def rules(self):
        return [finding.rule for finding in self.findings()]

    def given(self, table, where, **values):
        """The same result against other inputs: what a model that ignored them would have published."""
        return replace(self, day=self.day.with_tables(**{table: self._changed(self.day[table], where, values)}))

    def given_rows(self, table, *rows):
        return replace(self, day=self.day.with_tables(**{table: pd.DataFrame(rows)}))

    def unit(self, resource, **values):
        timed = {column: values[column] for column in values.keys() & set(self.day["availability"].columns)}
        where = {"resource": resource}
        return self.given("resources", where, **values).given("availability", where, **timed)

    def available(self, resource, interval, **values):
        return self.given("availability", {"resource": resource, "interval": interval}, **values)


def cleared(tables, model, network=None, **horizon):
    settings = {
        "timezone": "America/Los_Angeles",
        "horizon": {"interval_minutes": 30, "extension_days": 0, "hours": 2, **horizon},
        "network": {"model": model, **(network or {})},
        "solver": {"name": "highs", "gap": 0},
        "mitigation": {} if model == "none" else {"reference": "A"},
    }
    case = build_case(settings, **{name: _frame(text) for name, text in tables.items()})
    result = clear(case, audit=False)
    return Market(lay_out(case, DAY)[0], dict(result.tables), dict(result.summary))


@cache
def market(model):
    return cleared(FLEET if model == "none" else GRID, model)
