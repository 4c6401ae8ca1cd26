// The part of the vector steps that some inputs can reach.
//
// A year's recruitment reaches later numbers, but neither earlier ones nor any rate. Derivatives
// along such inputs need visit nothing else.
#pragma once

#include <vector>

#include "gmacs/ad/vector_steps.hpp"

namespace gmacs::ad {

struct Focus {
  std::vector<int> reached;  // for each slot
  std::vector<const VectorStep*> steps;

  // Follows the steps from the arguments that are already marked as reached.
  void spread(const VectorSteps& all) {
    steps.clear();
    for (const VectorStep& step : all.steps) {
      all.for_operands(step, [&](const Slot& from) {
        if (reached[from.id] != 0) reached[step.out.id] = 1;
      });
      if (reached[step.out.id] != 0) steps.push_back(&step);
    }
  }
};

}  // namespace gmacs::ad
