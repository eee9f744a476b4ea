// Package ers is channel simulation, also called relative entropy coding: it sends a
// sample from a distribution in few bits. Its schemes are those of
// Phan and Khisti, "Channel Simulation and Distributed Compression with
// Ensemble Rejection Sampling" (NeurIPS 2025).
//
// Two parties hold the same [Shared] randomness, and so see the same endless
// stream of proposals from a distribution Q. The sender has a [Target]: its own
// distribution P, as the density ratio λ = P/Q with a bound ω. A [Sampler] picks
// one proposal so that the pick follows P, and naming the pick takes about
// KL(P‖Q) bits.
//
//   - Targets: [Gaussian], [Discrete] and [Custom].
//   - Exact samplers: [Rejection], [Greedy], [Ensemble] and [Poisson].
//     [Importance] is the biased one.
//   - Codes, which turn a pick into bits and back: [RuntimeCode],
//     [SortingCode], [BinningCode] and [EnsembleCode].
//   - Two parties with different targets: [Match], [MatchInBatch] and [WynerZiv].
//   - The proposals themselves, for building other messages: [Batch].
//
// Gaussian targets of up to 12 dimensions go through a branch-and-bound search, whose
// cost hardly depends on the batch size. All others are scanned.
//
// Proposals are the same on every computer and in every release. The package
// is pure Go; of the project it may import only internal packages without cgo.
package ers
