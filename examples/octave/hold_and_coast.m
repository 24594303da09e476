function hold_and_coast(problem_file, plan_file, seed)
% Plans one train between two halts, in Octave or MATLAB, and writes its speed against position.
% It tries random holding speeds, and for each finds the coasting point that is on time.
% It knows constant force limits only. A power limit or a second train needs more than this.
rng(seed);
data = jsondecode(fileread(problem_file));
route = data.routes(1);
stock = route.stock;

s = unique([route.edges_m; linspace(route.origin_m, route.destination_m, 101)']);
ds = diff(s);
section = sum(s(1:end-1) >= route.edges_m(1:end-1)', 2);
resistance = @(k, v) stock.resistance_n(1) + route.line_force_n(section(k)) ...
    + stock.resistance_n(2) * v + route.drag(section(k)) * v.^2;
% The change in v^2 over step k under a force
gain = @(k, v, force) 2 * ds(k) * (force - resistance(k, v)) / route.inertia_kg;

% The highest speeds from which the train can still brake for each limit and for the halt
slowest = route.minimum_speed_mps;
limit = route.limit_mps(section);
highest = [slowest; min(limit(1:end-1), limit(2:end)); slowest];
for k = numel(ds):-1:1
    v = highest(k + 1);
    highest(k) = min(highest(k), sqrt(v^2 - gain(k, v, -stock.max_braking_n)));
end

holding = max(limit) * [1, 0.5 + 0.5 * rand(1, 19)];
early = repmat(s(1), size(holding));
late = repmat(s(end), size(holding));
for bisection = 1:16
    coasting = (early + late) / 2;
    v = repmat(slowest, numel(s), numel(holding));
    energy = 0;
    for k = 1:numel(ds)
        force = stock.max_traction_n * min(max((coasting - s(k)) / ds(k), 0), 1);
        free = sqrt(max(v(k, :).^2 + gain(k, v(k, :), force), slowest^2));
        v(k + 1, :) = min(free, min(holding, highest(k + 1)));
        added = v(k + 1, :).^2 - v(k, :).^2 - gain(k, v(k, :), 0);
        energy = energy + max(route.inertia_kg * added / 2, 0);
    end
    lateness = sum(2 * ds ./ (v(1:end-1, :) + v(2:end, :))) - route.train.running_time_s;
    early(lateness > 0) = coasting(lateness > 0);
    late(lateness <= 0) = coasting(lateness <= 0);
end

energy(abs(lateness) > 0.1) = Inf;
[least, best] = min(energy);
fprintf('holds %.2f m/s, and expects %.2f MJ\n', holding(best), least / 1e6);
file = fopen(plan_file, 'w');
fprintf(file, 'position_m,speed_mps\n');
fprintf(file, '%.6f,%.6f\n', [s, v(:, best)]');
fclose(file);
end
