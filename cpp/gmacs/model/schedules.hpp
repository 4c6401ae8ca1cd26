// What turns parameters into rates at size. Entries refer to each other by index, and only to
// earlier ones; each distinct entry appears once, however many years and categories use it.
//
// Every struct under model/ lists its members in `fields`, so that any host (Python, R) can fill
// it by name.
#pragma once

#include <string>
#include <vector>

#include "gmacs/model/formula.hpp"

namespace gmacs {

using Indices = std::vector<int>;
using Data = std::vector<double>;

// Stands for "no such entry" wherever an index is optional.
constexpr int none = -1;

// A scalar function of the parameters: blocks, covariates and deviations are built from these.
struct Value {
  std::string kind;  // parameter, sum, product, exp, log, logistic or formula
  Indices inputs;
  Data weights;
  double constant = 0;
  Formula formula;  // of the inputs, in their order

  template <class Reader>
  void fields(Reader& read) {
    read("kind", kind), read("inputs", inputs), read("weights", weights);
    read("constant", constant), read("formula", formula);
  }
};

// A named value. A list, such as a spline's knots, repeats its name.
struct Argument {
  std::string name;
  int value = 0;

  template <class Reader>
  void fields(Reader& read) {
    read("name", name), read("value", value);
  }
};

// A function of size.
struct Curve {
  std::string kind;
  std::vector<Argument> arguments;
  Indices values;      // free, effects, first_classes: one for each class. sum: one for each part
  Indices parts;       // other curves
  Data data;           // given: one for each class
  Data sizes;          // where to evaluate it, if not at the classes' midpoints
  Data elapsed;        // years of growth at each of `sizes`, if not one
  std::string bins;    // of a distribution, or a limited curve: density, truncated or accumulated
  int size_class = 0;  // limited: the last that is kept. scaled_at_class: the one that is one
  Formula formula;     // of size, elapsed time, each of `values`, and each of `parts`

  template <class Reader>
  void fields(Reader& read) {
    read("kind", kind), read("arguments", arguments), read("values", values), read("parts", parts);
    read("data", data), read("sizes", sizes), read("elapsed", elapsed), read("bins", bins);
    read("size_class", size_class), read("formula", formula);
  }
};

// Where animals of each size class end up when they molt.
struct Transition {
  std::string kind;  // given, gamma, lognormal, normal or individual
  Data matrix;       // given: one row for each class before the molt
  int increment = none;
  int dispersion = none;             // the standard deviation at size, or
  bool dispersion_is_scale = false;  // the gamma's scale
  bool of_increment = true;          // the distribution is of the increment, not the new size
  bool truncated = false;            // tails are dropped instead of joining the end classes
  std::vector<Argument> arguments;   // of individual growth
  int classes = 0;                   // no animal grows beyond this many classes
  bool shrinks = false;              // animals may end in a smaller class
  bool by_density = false;  // shares follow the density at the midpoints, not its integrals

  bool upper_tail_kept = false;   // with `truncated`, only the lower tail is dropped
  int most_classes = none;        // no animal grows by more than this many classes
  bool beyond_truncated = false;  // longer growth is dropped instead of ending at that limit

  template <class Reader>
  void fields(Reader& read) {
    read("upper_tail_kept", upper_tail_kept), read("most_classes", most_classes);
    read("beyond_truncated", beyond_truncated);
    read("kind", kind), read("matrix", matrix), read("increment", increment);
    read("dispersion", dispersion), read("dispersion_is_scale", dispersion_is_scale);
    read("of_increment", of_increment), read("truncated", truncated), read("arguments", arguments);
    read("classes", classes), read("shrinks", shrinks), read("by_density", by_density);
  }
};

}  // namespace gmacs
