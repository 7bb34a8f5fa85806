function grid = everything  % in ohms and kW
grid.baseMVA = 10;
grid.bus = [
1 3 0 0 0 0 1 1 0 12.5;
2 1 3000 400 0 0.5 1 0.99 -1 12.5;
3 1 -500 0 0 0 2 0.99 -1 12.5;
];
grid.gen = [
1 2 0 Inf -Inf 1 10 1 Inf 0;
3 0 0 1 -1 1 10 1 2 -1;
];
grid.branch = [1 2 0.5 1.5625 0 9 0 0 0 0 1; 2 3 0.5 1.5625 0 9 8 0 1.05 3 1];
grid.dcline = [1 3 1 1 1 0 0 1 1 0 2];
grid.gencost = [
1 0 0 3 0 0 2 40 4 100;
2 5 0 3 0.1 20 0;
];
grid.gen_name = {'LOAD_1', 'gas'; 'Pump' 'hydro'};
define_constants;
ohms = (grid.bus(1, BASE_KV) * 1e3)^2 / (grid.baseMVA * 1e6);
grid.branch(:, [BR_R BR_X]) = grid.branch(:, [BR_R BR_X]) / ohms;
grid.bus(:, PD:QD) = grid.bus(:, PD:QD) ./ 1e3;
if size(grid.gen, 1) > 2
  grid.gen(end, :) = [];
end
end
