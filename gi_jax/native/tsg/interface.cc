// The sampler's C interface. A call keeps nothing: the state goes in and comes out as flat arrays.
#include <string>

#include "sampler.h"

namespace gi_jax::tsg {

template <class T>
struct View {
  T* data;
  int64_t size;
};

// Mirrored by `_Request` in fragments.py.
struct Request {
  View<const int32_t> word_tags, words, offsets, counts, derivations;
  View<const double> hyperparameters;
  double discount, concentration, stop;
  uint64_t seed;
  int32_t levels, sweeps, resample, always_accept;
};

struct Reply {
  View<const int32_t> first, second;
  View<const double> reals;
  double log_probability = 0, acceptance = 0;
  const char* error = nullptr;
  // The storage behind the fields above, which Python does not see.
  std::vector<int32_t> first_storage{}, second_storage{};
  std::vector<double> real_storage{};
  std::string message{};
};

namespace {

Stream stream(View<const int32_t> view) { return {view.data, view.data + view.size}; }

template <class Visit>
void for_each_sentence(const Request& request, Visit visit) {
  for (int64_t i = 0; i + 1 < request.offsets.size; ++i)
    visit(i, request.words.data + request.offsets.data[i],
          request.offsets.data[i + 1] - request.offsets.data[i]);
}

// Replies with the counts, derivations and hyperparameters. With no counts it first seats the
// derivations.
void sweep(const Request& request, Grammar& grammar, const std::vector<Fragment*>& saved,
           Reply& reply) {
  Sampler sampler(grammar, request.seed);
  std::vector<Derivation> derivations;
  Stream codes = stream(request.derivations);
  for_each_sentence(request, [&](int64_t, const int32_t*, int) {
    derivations.push_back(sampler.read(codes));
    if (saved.empty()) sampler.add(derivations.back());
  });
  for (Fragment* fragment : saved) {
    if (fragment->references == 1)
      throw std::invalid_argument("the counts do not match the derivations");
    grammar.fragments.release(fragment);
  }
  for (int pass = 0; pass < request.sweeps; ++pass)
    for_each_sentence(request, [&](int64_t i, const int32_t* words, int length) {
      reply.acceptance += sampler.step(words, length, derivations[i], request.always_accept);
    });
  reply.acceptance /= std::max<double>(1, double(request.sweeps) * derivations.size());
  if (request.resample) grammar.resample(sampler.random);
  reply.log_probability = grammar.log_probability();
  grammar.write(reply.first_storage, reply.real_storage);
  for (const Derivation& derivation : derivations)
    for (const Fragment* fragment : derivation) Fragments::write(fragment, reply.second_storage);
}

// Replies with the heads of each best derivation.
void best(const Request& request, Grammar& grammar, const std::vector<Fragment*>&, Reply& reply) {
  Chart chart(grammar);
  Random unused(0);
  reply.first_storage.resize(request.words.size);
  for_each_sentence(request, [&](int64_t i, const int32_t* words, int length) {
    chart.inside(words, length, true);
    chart.derive(unused, reply.second_storage, &reply.first_storage[request.offsets.data[i]]);
  });
}

// Replies, for each sentence, with its log-probability and then its matrix of arc posteriors.
void marginals(const Request& request, Grammar& grammar, const std::vector<Fragment*>&,
               Reply& reply) {
  Chart chart(grammar);
  for_each_sentence(request, [&](int64_t, const int32_t* words, int length) {
    reply.real_storage.push_back(chart.inside(words, length, false));
    const size_t start = reply.real_storage.size();
    reply.real_storage.resize(start + size_t(length) * length);
    chart.outside(&reply.real_storage[start]);
  });
}

template <class Task>
Reply* answer(const Request& request, Task task) {
  Reply* reply = new Reply{};
  try {
    Grammar grammar({request.word_tags.data, request.word_tags.data + request.word_tags.size},
                    request.levels, Restaurant{request.discount, request.concentration},
                    request.stop);
    task(request, grammar,
         grammar.read(stream(request.counts), request.hyperparameters.data,
                      request.hyperparameters.size / 3),
         *reply);
  } catch (const std::bad_alloc&) {
    reply->error = "there is not enough memory for the chart";
  } catch (const std::exception& error) {
    reply->error = (reply->message = error.what()).c_str();
  }
  reply->first = {reply->first_storage.data(), int64_t(reply->first_storage.size())};
  reply->second = {reply->second_storage.data(), int64_t(reply->second_storage.size())};
  reply->reals = {reply->real_storage.data(), int64_t(reply->real_storage.size())};
  return reply;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" Reply* gi_jax_tsg_sweep(const Request* request) { return answer(*request, sweep); }
extern "C" Reply* gi_jax_tsg_best(const Request* request) { return answer(*request, best); }
extern "C" Reply* gi_jax_tsg_marginals(const Request* request) {
  return answer(*request, marginals);
}
extern "C" void gi_jax_tsg_free(Reply* reply) { delete reply; }
#pragma GCC visibility pop

}  // namespace gi_jax::tsg
