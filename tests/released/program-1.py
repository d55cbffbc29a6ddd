"""Uses each package as the first release's manual showed. program-1.txt is what it printed then."""

from pathlib import Path

from twolsra import Network, NoPlanError, check, read_network, read_plan, solve, write_plan
from twolsra.files import Survey, from_networkx, read_survey, to_networkx, write_survey
from twolsra.fleet import create_site, read_site
from twolsra.generators import drifting_survey, uniform, unlucky_order, worst_case
from twolsra.model import Plan, Rules
from twolsra.reports import audit, plot_sweep, replay, save_map, sweep, weak_points, write_report
from twolsra.simulation import Simulation, simulate
from twolsra.solvers import guarantee

Path("motes.csv").write_text("id,x,y\ngate,0,0\nshed,8,0\npump,25,0\nwell,32,5\n")
farm = read_network("motes.csv", r_min=10, r_max=20)
plan = solve(farm)
for name in ("plan.json", "plan.csv"):
    write_plan(plan, name)
    print(sorted(read_plan(name).max_power), read_plan(name).rules == Rules())
print(bool(check(farm, ["shed"])), check(farm, Plan(farm.ids, farm.mask(["shed", "pump"]))).ok)
print(sorted(weak_points(farm, plan).plan.critical_motes))
print(from_networkx(to_networkx(farm)).components)
save_map(farm, plan, "map.png")
write_report(farm, plan, "report.html")

net = uniform(60, seed=3)
print(net.components, solve(net, "greedy", k=3).size, solve(net).size, guarantee(3))
print(solve(net, survive_mote_loss=True).size, solve(net, force_max=[0]).size)
trap = worst_case(3, 2)
print(solve(trap, "greedy", k=3, order=unlucky_order(trap)).size)
try:
    solve(Network.from_positions([(0, 0), (9, 9)], 1, 2))
except NoPlanError as error:
    print(error.islands)

write_survey(drifting_survey(20, days=1, seed=1), "survey.csv")
survey = read_survey("survey.csv")
measured = solve(survey.network(sensitivity=-90))
found = sweep(survey, sensitivity=-90, margins=[0, 2])
print(isinstance(survey, Survey), measured.size, [point.size for point in found.points])
print(bool(audit(survey).to_dict()), bool(replay(survey, measured).to_dict()))
print(plot_sweep(found).get_xlabel())

motes = Simulation(farm, seed=1)
print(simulate(motes).committed, sorted(motes.max_power()))
create_site("site.toml", radio="espnow")
print(read_site("site.toml").radio["kind"])
