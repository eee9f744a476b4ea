package codec

import (
	"slices"

	"github.com/ersc/ersc/internal/rangecode"
)

// A question is which of a message's candidates the sender picked. Both parties
// keep one, and narrow it down in step.
type question struct {
	*message
	remainder
	weights  []float32 // the receiver's alone
	opinions opinions  // the last report, for RankedFeedback
}

// A remainder is the candidates below count whose low bits are as known.
type remainder struct {
	count, low uint64
	known      int // how many low bits
}

func newQuestion(m *message, weights []float32) *question {
	return &question{message: m, remainder: remainder{count: m.candidates()}, weights: weights}
}

// open reports whether two or more candidates remain.
func (r remainder) open() bool { return r.low+1<<r.known < r.count }

// narrow returns the half whose next bit is as given.
func (r remainder) narrow(bit uint64) remainder {
	return remainder{r.count, r.low | bit<<r.known, r.known + 1}
}

// A dialogue is one kind of feedback: what a round trip says about one question.
// Only integers that have crossed steer the coding, never a network's output.
type dialogue interface {
	// report is the receiver's turn.
	report(out *rangecode.Encoder, q *question)
	// answer is the sender's turn. It reads the report, and narrows the question.
	answer(out *rangecode.Encoder, in *rangecode.Decoder, q *question)
	// learn is the receiver reading the answer, and narrowing the question alike.
	learn(in *rangecode.Decoder, q *question)
}

// newDialogue returns nil for NoFeedback.
func newDialogue(kind Feedback) dialogue {
	switch kind {
	case PaperFeedback:
		return paperDialogue{}
	case RankedFeedback:
		return newRankedDialogue()
	}
	return nil
}

// roundLimit returns the most bytes that either party can need for one round.
func roundLimit(questions int) int { return 32*questions + 8 }

// rounds calls round with the questions that are still open, until none is.
// Every round narrows each of them, so no peer can make it go on for ever.
func rounds(questions []*question, round func(open []*question) error) error {
	for {
		questions = slices.DeleteFunc(questions, func(q *question) bool {
			if !q.open() {
				q.choice = q.low
			}
			return !q.open()
		})
		if len(questions) == 0 {
			return nil
		}
		if err := round(questions); err != nil {
			return err
		}
	}
}

// askAll is the receiver's side of a window's round trips.
func askAll(l *link, talk dialogue, window []*question) error {
	return rounds(window, func(open []*question) error {
		var out rangecode.Encoder
		for _, q := range open {
			talk.report(&out, q)
		}
		if err := l.write(out.Finish()); err != nil {
			return err
		}
		answers, err := l.read(roundLimit(len(open)))
		if err != nil {
			return err
		}
		in := rangecode.NewDecoder(answers)
		for _, q := range open {
			talk.learn(in, q)
		}
		return nil
	})
}

// answerAll is the sender's side.
func answerAll(l *link, talk dialogue, window []*question) error {
	return rounds(window, func(open []*question) error {
		reports, err := l.read(roundLimit(len(open)))
		if err != nil {
			return err
		}
		var out rangecode.Encoder
		in := rangecode.NewDecoder(reports)
		for _, q := range open {
			talk.answer(&out, in, q)
		}
		return l.write(out.Finish())
	})
}
