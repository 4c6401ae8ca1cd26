// A user's formula as a flat list of steps, which python/gmacs/formulas makes from its text.
#pragma once

#include <string>
#include <vector>

namespace gmacs {

// One operation on the results of earlier steps. math/formula.hpp lists the operations.
struct FormulaStep {
  std::string operation;
  std::vector<int> operands;  // earlier steps; for "input", the position of that input
  double constant = 0;

  template <class Reader>
  void fields(Reader& read) {
    read("operation", operation), read("operands", operands), read("constant", constant);
  }
};

// Its value is that of the last step.
using Formula = std::vector<FormulaStep>;

}  // namespace gmacs
