// The model of model.toml, written for TMB from its equations. It shares no code with gmacs.
#include <TMB.hpp>

template <class Type>
vector<Type> logistic(const vector<Type>& size, Type size_50, Type size_95) {
  const vector<Type> odds = log(Type(19)) * (size - size_50) / (size_95 - size_50);
  return invlogit(odds);
}

template <class Type>
Type lognormal_nll(Type observed, Type predicted, Type cv) {
  return -dnorm(log(observed), log(predicted), sqrt(log(1 + cv * cv)), true);
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(breaks);
  DATA_VECTOR(recruit_sizes);
  DATA_VECTOR(landings);
  DATA_VECTOR(landings_cv);
  DATA_VECTOR(index);
  DATA_VECTOR(index_cv);
  DATA_MATRIX(proportions);
  DATA_VECTOR(sample_size);

  PARAMETER(log_natural_mortality);
  PARAMETER(increment);
  PARAMETER(log_recruitment);
  PARAMETER(log_fishing);
  PARAMETER(pot_size_50);
  PARAMETER(survey_size_50);
  PARAMETER(log_recruitment_sd);
  PARAMETER(correlation);
  PARAMETER(log_fishing_sd);
  PARAMETER_VECTOR(recruitment_deviations);
  PARAMETER_VECTOR(fishing_steps);

  const int classes = breaks.size() - 1;
  const vector<Type> size = (breaks.head(classes) + breaks.tail(classes)) / Type(2);
  const vector<Type> weight = Type(1e-6) * size * size * size;
  const vector<Type> mature = logistic(size, Type(95), Type(115));
  const vector<Type> pot = logistic(size, pot_size_50, Type(125));
  const vector<Type> survey = logistic(size, survey_size_50, Type(90));
  const Type natural = exp(log_natural_mortality);

  // Column i is where class i is after a molt. None shrink, and none outgrow the last class.
  matrix<Type> growth(classes, classes);
  growth.setZero();
  for (int i = 0; i < classes; ++i) {
    Type below = 0;
    for (int j = i; j < classes; ++j) {
      const Type up_to = j + 1 < classes ? pnorm(breaks[j + 1], size[i] + increment, Type(4)) : 1;
      growth(j, i) = up_to - below;
      below = up_to;
    }
  }

  // Unfished equilibrium: N = G exp(-M) N + R.
  const matrix<Type> losses = matrix<Type>::Identity(classes, classes) - growth * exp(-natural);
  vector<Type> numbers =
      atomic::matinv(losses) * vector<Type>(exp(log_recruitment) * recruit_sizes);

  Type nll =
      density::SCALE(density::AR1(correlation), exp(log_recruitment_sd))(recruitment_deviations);
  nll -= dnorm(fishing_steps, Type(0), exp(log_fishing_sd), true).sum();

  vector<Type> ssb(landings.size());
  Type log_rate = log_fishing;
  for (int y = 0; y < ssb.size(); ++y) {
    ssb[y] = (numbers * mature * weight).sum();

    const vector<Type> seen = numbers * survey;
    nll += lognormal_nll(index[y], (seen * weight).sum(), index_cv[y]);
    for (int i = 0; i < classes; ++i) {
      const Type share = proportions(y, i);
      nll += sample_size[y] * share * log((share + 1e-8) / (seen[i] / seen.sum() + 1e-8));
    }

    log_rate += fishing_steps[y];
    const vector<Type> fishing = exp(log_rate) * pot;
    const vector<Type> total = fishing + natural;
    const vector<Type> alive = numbers * exp(-total);
    nll += lognormal_nll(landings[y], ((numbers - alive) * fishing / total * weight).sum(),
                         landings_cv[y]);

    numbers = growth * alive + exp(log_recruitment + recruitment_deviations[y]) * recruit_sizes;
  }
  ADREPORT(ssb);
  return nll;
}
