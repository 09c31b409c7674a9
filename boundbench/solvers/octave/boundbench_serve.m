function boundbench_serve ()
  % Run a solver as often as boundbench asks. exchange.py is the other side.
  %
  % All that passes is doubles. A message from here starts with its kind, and with the seconds
  % that the solver took since the last reply. A text is its length, and then its bytes.
  % The user's files hide Octave's functions, so one with a likely name is called by `builtin`.
  mlock ();
  crash_dumps_octave_core (false);
  ignore_function_time_stamp ("all");
  link.out = fopen (getenv ("BOUNDBENCH_REQUESTS"), "w");
  link.in = fopen (getenv ("BOUNDBENCH_REPLIES"), "r");
  link.kind = kind = struct ("F", 0, "G", 1, "FG", 2, "HESSP", 3, "HESS", 4, "ITERATION", 5, ...
                             "PAUSE", 6, "RESUME", 7, "READY", 8, "RETURNED", 9, "FAILED", 10, ...
                             "TRACED", 11);
  folder = pwd ();
  for name = {"addpath", "rmpath", "genpath", "path", "cd", "chdir"}
    replace (name{1}, @(varargin) change_path (link, name{1}, varargin{:}));
  end
  for name = {"keyboard", "input", "yes_or_no", "pause"}
    replace (name{1}, @(varargin) wait_for_user (name{1}, varargin{:}));
  end
  replace ("dbstop", @(varargin) []);
  try
    if (! exist ("fileparts"))
      fail ("Octave cannot find its own functions; activate its environment, or set OCTAVE_HOME");
    end
    % Here, a function of this file would hide a solver of the same name.
    solver = evalin ("base", ["@", getenv("BOUNDBENCH_SOLVER")]);
    takes = nargin (solver);
    gives = nargout (solver);
  catch failure
    send (link, kind.FAILED, numbers_of (failure));
    return;
  end
  if (takes < 0 || takes > 3)
    takes = 3;
  end

  while (! isempty (n = send (link, kind.READY, takes)))
    given = {problem_of(link, n), read_struct(link), read_struct(link)};
    if (! strcmp (pwd (), folder))
      builtin ("cd", folder);
    end
    builtin ("rand", "state", given{2}.seed);
    builtin ("randn", "state", given{2}.seed);
    outputs = {[], []}(1:1 + (gives > 1 || gives < -2));
    failure = [];
    resume (link, {});
    try
      [outputs{:}] = solver (given{1:takes});
    catch failure
    end
    send (link, kind.PAUSE, []);
    try
      if (isempty (failure))
        send (link, kind.RETURNED, answer_of (outputs{:}));
        continue;
      end
    catch failure
    end
    send (link, kind.FAILED, numbers_of (failure));
  end
end

function replace (name, handle)
  % Hide Octave's function `name` behind one that outlasts `clear all`, unless the user has one.
  % Its first call gives it the handle that it is to call.
  if (! exist (["./", name, ".m"], "file"))
    eval (["function varargout = ", name, " (varargin)\n", ...
           "  persistent own = varargin{1};\n", ...
           "  if (mislocked) [varargout{1:nargout}] = own (varargin{:}); else mlock; end\n", ...
           "end"]);
    feval (name, handle);
  end
end

function varargout = change_path (link, name, varargin)
  % The folders are reported at once, since the run may never return.
  send (link, link.kind.PAUSE, []);
  unwind_protect
    [varargout{1:nargout}] = builtin (name, varargin{:});
  unwind_protect_cleanup
    % A folder that is missing now, or a new one that `genpath` finds, may join the path later.
    folders = {};
    if (strcmp (name, "addpath"))
      folders = varargin(cellfun ("isclass", varargin, "char"));
    elseif (strcmp (name, "genpath") && nargin > 2 && ! isempty (varargin{1}))
      folders = {[varargin{1}, "/**"]};
    end
    resume (link, folders);
  end_unwind_protect
end

function varargout = wait_for_user (name, varargin)
  if (! (strcmp (name, "pause") && nargin > 1))
    fail ("`%s` waits for a user at the keyboard, and a run has none", name);
  end
  [varargout{1:nargout}] = builtin (name, varargin{:});
end

function resume (link, folders)
  search = sprintf ("%s:", builtin ("path"), folders{:});
  send (link, link.kind.RESUME, [text_of(pwd ()); text_of(search)]);
  exchange ();
end

function problem = problem_of (link, n)
  problem.name = read_text (link);
  problem.n = n;
  problem.x0 = fread (link.in, n, "double");
  problem.lower = fread (link.in, n, "double");
  problem.upper = fread (link.in, n, "double");
  % Each call and each index takes the interpreter microseconds, so these take few.
  kind = link.kind;
  [out, in, F, G, FG, HESS] = {link.out, link.in, kind.F, kind.G, kind.FG, kind.HESS}{:};
  problem.f = @(x) exchange (out, in, F, 1, x, n);
  problem.g = @(x) exchange (out, in, G, n, x, n);
  problem.fun = @(x) value_and_derivatives (out, in, F, FG, HESS, x, n);
  problem.hessp = @(x, v) exchange (out, in, kind.HESSP, n, [column(x, n); column(v, n)], 2 * n);
  problem.hess = @(x) hessian (out, in, HESS, x, n);
  if (fread (in, 1, "double"))
    problem.count_iteration = @(varargin) trace_iteration (out, in, kind.TRACED, varargin);
  else
    problem.count_iteration = @(varargin) count_iteration (out, in, kind.ITERATION);
  end
end

function [f, g, H] = value_and_derivatives (out, in, F, FG, HESS, x, n)
  if (nargout < 2)
    f = exchange (out, in, F, 1, x, n);
  else
    both = exchange (out, in, FG, n + 1, x, n);
    f = both(1);
    g = both(2:n + 1);
    if (nargout > 2)
      H = hessian (out, in, HESS, x, n);
    end
  end
end

function H = hessian (out, in, kind, x, n)
  entries = reshape (fread (in, 3 * exchange (out, in, kind, 1, x, n), "double"), [], 3);
  H = builtin ("sparse", entries(:, 1), entries(:, 2), entries(:, 3), n, n);
end

function count_iteration (out, in, kind)
  exchange (out, in, kind, 0, [], 0);
end

function trace_iteration (out, in, kind, pairs)
  if (numel (pairs) == 1 && isstruct (pairs{1}))
    pairs = [fieldnames(pairs{1}), struct2cell(pairs{1})]'(:)';
  end
  names = pairs(1:2:end);
  if (2 * numel (names) != numel (pairs) || ! iscellstr (names) || any (cellfun ("isempty", names)))
    fail ("count_iteration takes names and values, as in count_iteration('x', x, 'radius', r)");
  end
  numbers = [];
  for pair = reshape (pairs, 2, [])
    [name, value] = pair{:};
    if (ischar (value))
      value = [-1; text_of(value)];
    elseif (isreal (value))
      value = [numel(value); builtin("full", double (value(:)))];
    else
      value = 0;
    end
    numbers = [numbers; text_of(name); value];
  end
  exchange (out, in, kind, 0, [numbers; 0], numel (numbers) + 1);
end

function reply = exchange (out, in, kind, count, x, n)
  % Send x, of length n, and read `count` numbers. Without arguments, start the solver's clock.
  persistent replied = 0;
  if (nargin)
    own = builtin ("time") - replied;
    if (! (isa (x, "double") && isreal (x) && size (x, 1) == n && numel (x) == n) || issparse (x))
      x = column (x, n);
    end
    fwrite (out, [kind; own; x], "double");
    builtin ("fflush", out);
    if (fread (in, 1, "double"))
      fail ("boundbench:refused", "%s", read_text (struct ("in", in)));
    end
    reply = fread (in, count, "double");
  end
  replied = builtin ("time");
end

function x = column (x, n)
  if (! (isreal (x) && ! ischar (x) && numel (x) == n && any (size (x) == n)))
    fail ("the problem takes a real vector of length %d, not a %s", n, described (x));
  end
  x = builtin ("full", double (x(:)));
end

function numbers = answer_of (x, info)
  if (! (isreal (x) && ! ischar (x) && ndims (x) == 2))
    fail ("the solver returned a %s, which is no real vector", described (x));
  end
  if (nargin < 2 || isempty (info))
    info = struct ();
  elseif (is_number (info))
    info = struct ("iterations", info);
  elseif (! (isstruct (info) && numel (info) == 1))
    fail ("the solver's second output is a %s, and not a count or a struct", described (info));
  end
  fields = [];
  for [value, name] = info
    if (is_number (value) && ! isempty (name))
      fields = [fields; text_of(name); column(value, 1)];
    end
  end
  numbers = [size(x)'; column(x(:), numel (x)); fields; 0];
end

function yes = is_number (value)
  yes = isnumeric (value) && isreal (value) && numel (value) == 1;
end

function words = described (value)
  words = [sprintf("%dx", size (value))(1:end - 1), " ", builtin("class", value)];
  if (iscomplex (value))
    words = ["complex ", words];
  end
end

function fail (varargin)
  builtin ("error", varargin{:});
end

function numbers = numbers_of (failure)
  frames = failure.stack;
  frames = frames(! strcmp ({frames.file}, [mfilename("fullpath"), ".m"]));
  numbers = [text_of(failure.identifier); text_of(failure.message); numel(frames)];
  for frame = frames(:)'
    numbers = [numbers; text_of(frame.file); text_of(frame.name); frame.line];
  end
end

function reply = send (link, kind, numbers)
  % It waits for a number in reply, so that Octave is idle while its clock is read.
  builtin ("fflush", 1);
  % Linux updates the CPU time of a busy process only at a tick, or when that process asks for it.
  builtin ("cputime");
  fwrite (link.out, [kind; 0; numbers], "double");
  builtin ("fflush", link.out);
  reply = fread (link.in, 1, "double");
end

function numbers = text_of (text)
  numbers = [numel(text); double(typecast (text(:)', "uint8"))(:)];
end

function text = read_text (link)
  text = char (fread (link.in, fread (link.in, 1, "double"), "double")(:)');
end

function fields = read_struct (link)
  fields = struct ();
  for field = 1:fread (link.in, 1, "double")
    name = read_text (link);
    switch (read_text (link))
      case "text"
        fields.(name) = read_text (link);
      case "logical"
        fields.(name) = fread (link.in, 1, "double") != 0;
      otherwise
        fields.(name) = fread (link.in, 1, "double");
    end
  end
end
