// A focus: the vector steps that depend on some chosen inputs.
//
// A year's recruitment affects later numbers at size, but not earlier ones, nor growth or
// selectivity. Derivatives with respect to it are zero outside its focus, so sweeps skip the rest.
#pragma once

#include <vector>

#include "gmacs/ad/vector_steps.hpp"

namespace gmacs::ad {

struct Focus {
  std::vector<int> dependent;            // for each slot, whether it depends on the chosen inputs
  std::vector<const VectorStep*> steps;  // those whose results do, in order

  // Given the arguments marked in `dependent`, marks and lists each step with a marked operand.
  void mark_dependent_steps(const VectorSteps& all) {
    steps.clear();
    for (const VectorStep& step : all.steps) {
      all.for_operands(step, [&](const Slot& from) {
        if (dependent[from.id] != 0) dependent[step.out.id] = 1;
      });
      if (dependent[step.out.id] != 0) steps.push_back(&step);
    }
  }
};

}  // namespace gmacs::ad
