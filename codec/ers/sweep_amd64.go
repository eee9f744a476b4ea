//go:build !purego

package ers

import (
	"golang.org/x/sys/cpu"

	"github.com/ersc/ersc/internal/random"
)

var toss, halve, peel = tossGo, halveGo, peelGo

func init() {
	if cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT {
		toss, halve, peel = tossAVX2, halveAVX2, peelAVX2
	}
}

func tossAVX2(in *frontier, from, to int, words, heads *column) (large bool)
func halveAVX2(in *frontier, from, to int, words, heads *column, l *level, limit uint64, out *frontier) (kept int)
func peelAVX2(in *frontier, count int, point, free uint64, packed *column, out *frontier) (kept int)

// constants holds the assembly's operands, one a lane.
type constants struct {
	gamma, first, firstHigh, second, secondHigh [4]uint64
	lowKey, highKey, maxTossed, wordBits        [4]uint64
	lowWord, nibble, lane, four                 [4]uint64
	ones                                        [32]byte // in each nibble

	// gather moves the lanes that a 4-bit mask selects to the front.
	gather [16][8]uint32
}

//lint:ignore U1000 The assembly reads it.
var vectors = func() (c constants) {
	all := func(x uint64) [4]uint64 { return [4]uint64{x, x, x, x} }
	c = constants{
		gamma: all(random.Gamma), first: all(random.FirstFactor), firstHigh: all(random.FirstFactor >> 32),
		second: all(random.SecondFactor), secondHigh: all(random.SecondFactor >> 32),
		lowKey: all(lowHalf), highKey: all(highHalf), maxTossed: all(random.MaxTossed), wordBits: all(64),
		lowWord: all(1<<32 - 1), nibble: all(0x0f0f0f0f0f0f0f0f), lane: [4]uint64{0, 1, 2, 3}, four: all(4),
	}
	for mask := range c.gather {
		selected := c.gather[mask][:0]
		for lane := range uint32(4) {
			if mask>>lane&1 == 1 {
				selected = append(selected, 2*lane, 2*lane+1)
			}
		}
		c.ones[mask], c.ones[mask+16] = byte(len(selected)/2), byte(len(selected)/2)
	}
	return c
}()
