function boundbench_serve ()
  % Run a solver as often as boundbench asks. exchange.py is the other side.
  %
  % All that passes is doubles. A message from here starts with its kind, and with the seconds
  % that the solver took since the last reply. A text is its length, and then its bytes.
  mlock ();
  more off;
  crash_dumps_octave_core (false);
  ignore_function_time_stamp ("all");
  link.out = fopen (getenv ("BOUNDBENCH_REQUESTS"), "w");
  link.in = fopen (getenv ("BOUNDBENCH_REPLIES"), "r");
  name = getenv ("BOUNDBENCH_SOLVER");
  folder = pwd ();
  usual_path = strsplit (path (), pathsep ());
  try
    takes = nargin (name);
    gives = nargout (name);
    solver = str2func (name);
  catch failure
    send_failure (link, failure);
    return;
  end
  if (takes < 0)
    takes = 3;
  end
  send (link, kinds ().READY, takes);

  while (! isempty (link.n = fread (link.in, 1, "double")))
    given = {problem_of(link), read_struct(link), read_struct(link)};
    cd (folder);
    rand ("state", given{2}.seed);
    randn ("state", given{2}.seed);
    outputs = cell (1, 1 + (gives > 1 || gives < -2));
    try
      exchange ();
      [outputs{:}] = solver (given{1:min (takes, 3)});
      added = strjoin (setdiff (strsplit (path (), pathsep ()), usual_path), pathsep ());
      send (link, kinds ().RETURNED, [answer_of(outputs{:}); text_of(added)]);
    catch failure
      send_failure (link, failure);
    end
  end
end

function kind = kinds ()
  kind = struct ("F", 0, "G", 1, "FG", 2, "HESSP", 3, "HESS", 4, "ITERATION", 5, ...
                 "READY", 6, "RETURNED", 7, "FAILED", 8);
end

function problem = problem_of (link)
  n = link.n;
  kind = kinds ();
  problem.name = read_text (link);
  problem.n = n;
  problem.x0 = fread (link.in, n, "double");
  problem.lower = fread (link.in, n, "double");
  problem.upper = fread (link.in, n, "double");
  % Each call and each index takes the interpreter microseconds, so these take few.
  [out, in, F, G, FG] = deal (link.out, link.in, kind.F, kind.G, kind.FG);
  problem.f = @(x) exchange (out, in, F, 1, x, n);
  problem.g = @(x) exchange (out, in, G, n, x, n);
  problem.fun = @(x) value_and_gradient (out, in, F, FG, x, n);
  problem.hessp = @(x, v) exchange (out, in, kind.HESSP, n, [column(x, n); column(v, n)], 2 * n);
  problem.hess = @(x) hessian (in, exchange (out, in, kind.HESS, 1, x, n), n);
  problem.count_iteration = @() count_iteration (out, in, kind.ITERATION);
end

function [f, g] = value_and_gradient (out, in, F, FG, x, n)
  if (nargout < 2)
    f = exchange (out, in, F, 1, x, n);
  else
    both = exchange (out, in, FG, n + 1, x, n);
    f = both(1);
    g = both(2:n + 1);
  end
end

function matrix = hessian (in, count, n)
  entries = reshape (fread (in, 3 * count, "double"), [], 3);
  matrix = sparse (entries(:, 1), entries(:, 2), entries(:, 3), n, n);
end

function count_iteration (out, in, kind)
  exchange (out, in, kind, 0, zeros (0, 1), 0);
end

function reply = exchange (out, in, kind, count, x, n)
  % Send x, of length n, and read `count` numbers. Without arguments, start the solver's clock.
  persistent replied = 0;
  if (nargin)
    own = time () - replied;
    if (! (isa (x, "double") && isreal (x) && iscolumn (x) && rows (x) == n))
      x = column (x, n);
    end
    fwrite (out, [kind; own; x], "double");
    fflush (out);
    if (fread (in, 1, "double"))
      error ("boundbench:refused", "%s", read_text (struct ("in", in)));
    end
    reply = fread (in, count, "double");
  end
  replied = time ();
end

function x = column (x, n)
  if (! (isnumeric (x) && isreal (x) && isvector (x) && numel (x) == n))
    error ("the problem takes a real vector of length %d, not a %s", n, described (x));
  end
  x = double (x(:));
end

function numbers = answer_of (x, info)
  if (! (isnumeric (x) && isreal (x) && ismatrix (x)))
    error ("the solver returned a %s, which is no real vector", described (x));
  end
  if (nargin < 2 || isempty (info))
    info = struct ();
  elseif (is_number (info))
    info = struct ("iterations", info);
  elseif (! (isstruct (info) && isscalar (info)))
    error ("the solver's second output is a %s, and not a count or a struct", described (info));
  end
  names = fieldnames (info)(structfun (@is_number, info));
  numbers = [size(x)'; full(double (x(:))); numel(names)];
  for name = names(:)'
    numbers = [numbers; text_of(name{1}); full(double (info.(name{1})))];
  end
end

function yes = is_number (value)
  yes = isnumeric (value) && isreal (value) && isscalar (value);
end

function words = described (value)
  words = [sprintf("%dx", size (value))(1:end - 1), " ", class(value)];
  if (iscomplex (value))
    words = ["complex ", words];
  end
end

function send_failure (link, failure)
  frames = failure.stack;
  frames = frames(! strcmp ({frames.file}, [mfilename("fullpath"), ".m"]));
  numbers = [text_of(failure.identifier); text_of(failure.message); numel(frames)];
  for frame = frames(:)'
    numbers = [numbers; text_of(frame.file); text_of(frame.name); frame.line];
  end
  send (link, kinds ().FAILED, numbers);
end

function send (link, kind, numbers)
  fflush (stdout);
  fwrite (link.out, [kind; 0; numbers], "double");
  fflush (link.out);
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
        fields.(name) = logical (fread (link.in, 1, "double"));
      otherwise
        fields.(name) = fread (link.in, 1, "double");
    end
  end
end
