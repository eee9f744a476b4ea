package codec

import "math"

// What the schemes cost over the KL divergence: docs/polar.md, "Cost".
const (
	ersBitsPerBlock = 3
	// A polar chunk of n numbers takes about polarFixed + polarScale·n^polarPower bits.
	polarFixed = 30
	polarScale = 1.1
	polarPower = 0.765
	// Its moduli take about this many more per dimension, for up to distinctModuli of them.
	modulusBits    = 5
	distinctModuli = 12
)

// SafeBits returns an [Options.SaveBits] that leaves a margin, for a file of that many images
// like the calibration's under the encoder's scheme, or 0 if there is none.
func (e *Encoder) SafeBits(images int) float64 {
	if e.Options.Scheme != Polar {
		return e.Calibration.SafeBits(images, e.Options.DropBits)
	}
	c := e.Calibration.polar()
	if c == nil || images < 1 {
		return 0
	}
	smallest := Header{Images: images, ImagesPerBlock: 1, Slices: max(len(c.Moduli), 1), Options: Options{Scheme: Polar}}.smallestWindow()
	if safe := roundSaving((c.SafeSaving(smallest) - 8*sectionBytes) / float64(smallest)); safe >= leastSaving {
		return safe
	}
	return 0
}

func (h Header) smallestWindow() (groups int) {
	groups = h.groups().count()
	for w := range h.syndromePacing().windows {
		groups = min(groups, w.count())
	}
	return groups
}

// ExcessBits estimates by how many bits per image the default message for that many images will
// exceed their KL divergence. It is negative where side information saves more than the scheme
// costs. It runs no network, and serves to compare schemes before any sample is drawn: to keep the
// shorter of two samples would bias it.
func (e *Encoder) ExcessBits(images int) (float64, error) {
	start := e.startLink
	if e.Options.Feedback == NoFeedback || e.Options.Feedback == "" {
		start = func(int) (*sender, error) { return e.start(e.Options) }
	}
	s, err := start(images)
	if err != nil || images < 1 {
		return 0, err
	}
	o, h := s.options, s.header(images, s.options)
	excess := -o.SaveBits
	if o.Scheme != Polar {
		if o.Feedback == ChecksFeedback && e.Calibration.covers(o.DropBits) {
			_, net := e.Calibration.netSavings(o.DropBits)
			excess -= net / float64(s.groupSize)
		}
		return excess + ersBitsPerBlock*float64(h.groups().count()*h.Slices)/float64(images), nil
	}
	rows := min(images, h.linkPacing().chunkGroups)
	if c := e.Calibration.polar(); o.Feedback == ChecksFeedback && c != nil {
		excess -= c.Saving(rows)
	}
	fixed := float64(polarFixed + modulusBits*min(h.Slices, distinctModuli))
	return excess + (fixed+polarScale*math.Pow(float64(rows*h.Slices), polarPower))/float64(rows), nil
}
