// Any gmacs model as a TMB template. Its data come from export.py.
#include <type_traits>

#include "gmacs/objective.hpp"
// After the model's headers, which R's macros would otherwise rewrite.
#include <TMB.hpp>

using Taped = TMBad::ad_aug;

template <>
struct gmacs::Structure<Taped> {
  static bool is_zero(const Taped& x) { return x.identicalZero(); }
};

// TMB's own special functions, as one of its users would write.
template <>
struct gmacs::Special<Taped> {
  static std::vector<Taped> log_gamma(std::vector<Taped> x) {
    for (Taped& each : x) each = lgamma(each);
    return x;
  }

  static std::vector<Taped> gamma_cdf(const std::vector<Taped>& shape, std::vector<Taped> x) {
    for (std::size_t i = 0; i < x.size(); ++i) {
      x[i] = pgamma(larger(x[i], Taped(1e-100)), shape[i], Taped(1));
    }
    return x;
  }

  static Taped normal_cdf(const Taped& z) { return pnorm(z, Taped(0), Taped(1)); }
};

// Fills the model's structs from nested R lists. A field that is absent keeps its default.
struct ListReader {
  SEXP list;
  R_xlen_t used = 0;

  template <class Item>
  void operator()(const char* name, Item& item) {
    if (SEXP found = getListElement(list, name); found != R_NilValue) fill(found, item), ++used;
  }

  template <class Item>
  static void fill(SEXP source, Item& item) {
    if constexpr (std::is_arithmetic_v<Item>) {
      item = static_cast<Item>(Rf_asReal(source));
    } else if constexpr (std::is_same_v<Item, std::string>) {
      item = CHAR(STRING_ELT(source, 0));
    } else {
      ListReader reader{source};
      item.fields(reader);
      if (reader.used != Rf_xlength(source)) Rf_error("the data are of another version of gmacs");
    }
  }

  template <class Item>
  static void fill(SEXP source, std::vector<Item>& items) {
    items.resize(Rf_xlength(source));
    for (std::size_t i = 0; i < items.size(); ++i) fill(VECTOR_ELT(source, i), items[i]);
  }
};

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_IVECTOR(place);  // of each fixed effect, then each random one, among the model's inputs
  PARAMETER_VECTOR(fixed);
  PARAMETER_VECTOR(random);
  gmacs::Model model;
  ListReader::fill(getListElement(data, "model"), model);

  // Two inputs come before the parameters, and are one in the last phase of a fit.
  std::vector<Type> inputs(2 + place.size(), Type(1));
  for (int i = 0; i < fixed.size(); ++i) inputs[place[i]] = fixed[i];
  for (int i = 0; i < random.size(); ++i) inputs[place[fixed.size() + i]] = random[i];

  // As gmacs::objective(model, inputs), but keeping the population's history to report.
  gmacs::Schedules<Type> schedules(model, inputs);
  gmacs::Operands<gmacs::Vector<Type>> operands(schedules);
  gmacs::Ledger<Type> ledger(schedules, false);
  const auto years = gmacs::assess(operands, ledger);

  vector<Type> ssb(model.years.size());
  ssb.setZero();
  for (int y = 0; y < ssb.size(); ++y) {
    for (const auto& in_area : years[y].spawning_biomass) ssb[y] += in_area[0];
  }
  ADREPORT(ssb);
  return ledger.objective();
}
