function [x, info] = projected_bb(problem, rules, options)
% Projected gradient with Barzilai and Borwein's short step, and nonmonotone backtracking.
% The option memory is the number of past values of f that the search looks at.
memory = 10;
if isfield(options, 'memory')
    memory = options.memory;
end
project = @(x) min(max(x, problem.lower), problem.upper);
x = problem.x0;
[recent, g] = problem.fun(x);
step = 1;
info.backtracks = 0;
while norm(project(x - g) - x, Inf) > rules.tol
    while true
        trial = project(x - step * g);
        s = trial - x;
        f = problem.f(trial);
        if f <= max(recent) + 1e-4 * (g' * s)
            break
        end
        step = step / 2;
        info.backtracks = info.backtracks + 1;
    end
    new_g = problem.g(trial);
    y = (new_g - g) .* (s ~= 0);
    if s' * y > 0
        step = (s' * y) / (y' * y);
    else
        step = 10 * step;
    end
    x = trial;
    g = new_g;
    recent = [recent(max(end - memory + 2, 1):end), f];
    problem.count_iteration();
end
end
