package rule

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

func repacked(s State, dither float64) (got State) {
	got.Unpack(s.Pack(dither))
	return got
}

var anyDither = rapid.Float64Range(0, 1-0x1p-20)

func TestPackedFieldsSaturateAndLeaveTheirNeighboursAlone(t *testing.T) {
	signed := rapid.OneOf(rapid.Float64Range(-140, 140), rapid.Float64Range(-1e9, 1e9))
	positive := rapid.OneOf(rapid.Float64Range(0, 3), rapid.Float64Range(0, 1e9))
	rapid.Check(t, func(t *rapid.T) {
		anyTest := func() cusum {
			return cusum{positive.Draw(t, "sum"), signed.Draw(t, "level"), rapid.Float64Range(0, 1).Draw(t, "usual")}
		}
		s := State{
			signed.Draw(t, "level"), positive.Draw(t, "up"), positive.Draw(t, "down"), positive.Draw(t, "age"),
			signed.Draw(t, "drift"), positive.Draw(t, "unrest"), anyTest(), anyTest(), positive.Draw(t, "caution"),
			rapid.Uint16().Draw(t, "nearest"), rapid.Bool().Draw(t, "tied"),
		}
		got := repacked(s, anyDither.Draw(t, "dither"))

		require.InDelta(t, clamp(s.level, -64, 64), got.level, 0x1p-17)
		require.InEpsilon(t, clamp(s.up, 0x1p-20, 0x1p12), got.up, 0.002)
		require.InEpsilon(t, clamp(s.down, 0x1p-20, 0x1p12), got.down, 0.002)
		require.InEpsilon(t, clamp(s.age, 0x1p-16, 0x1p16), got.age, 0.008)
		require.InDelta(t, clamp(s.drift, -32, 32), got.drift, 0x1p-10)
		require.InDelta(t, clamp(s.unrest, 0, 8), got.unrest, 0x1p-7)
		require.InEpsilon(t, clamp(s.caution, 0x1p-10, 64), got.caution, 0.008)
		require.Equal(t, s.nearest, got.nearest)
		require.Equal(t, s.tied, got.tied)
		for _, c := range [][2]cusum{{s.rise, got.rise}, {s.fall, got.fall}} {
			require.InDelta(t, clamp(c[0].level, -64, 64), c[1].level, codeUnit)
			require.InDelta(t, clamp(c[0].sum, 0, 2), c[1].sum, 0x1p-10)
		}
		require.InEpsilon(t, max(s.rise.usualShare, 0x1p-16), got.rise.usualShare, 0.016)
		require.InEpsilon(t, max(1-s.fall.usualShare, 0x1p-16), 1-got.fall.usualShare, 0.016)
	})
}

func TestPackedTrafficSaturates(t *testing.T) {
	count := rapid.OneOf(rapid.Float64Range(0, 100), rapid.Float64Range(0, 1e20))
	rapid.Check(t, func(t *rapid.T) {
		want := Traffic{
			count.Draw(t, "load"), count.Draw(t, "volume"), count.Draw(t, "inTick"),
			rapid.Int64().Draw(t, "tick"), rapid.Int64Range(0, TicksPerWindow-1).Draw(t, "ticks"),
		}
		got := UnpackTraffic(want.Pack(anyDither.Draw(t, "dither")))
		require.InEpsilon(t, clamp(want.load, 0.25, 0x1p62), got.load, 0.0003)
		require.InEpsilon(t, clamp(want.volume, 0.25, 0x1p62), got.volume, 0.0003)
		require.InEpsilon(t, clamp(want.inTick, 0.25, 0x1p30), got.inTick, 0.016)
		require.Equal(t, want.ageInTicks, got.ageInTicks)
		for _, ticks := range []int64{-300, -1, 0, 1, 1200} {
			require.Equal(t, ticks, ticksBetween(got.tick, want.tick+ticks))
			require.Equal(t, ticks < -1 || ticks > 1, IsPaused(want.Pack(0), want.tick+ticks))
		}
	})
}

func TestChangesBelowTheLastBitCountOnAverage(t *testing.T) {
	const steps = 200_000
	s, r := State{level: 1, up: 1, down: 1, age: 1}, rand.New(rand.NewPCG(1, 0))
	for range steps {
		s.level += 0.02 / steps
		s.up += 0.9 / steps
		s.drift -= 10.0 / steps
		s = repacked(s, r.Float64())
	}
	assert.InDelta(t, 1.02, s.level, 0.002)
	assert.InDelta(t, 1.9, s.up, 0.1)
	assert.Equal(t, 1.0, s.down)
	assert.InDelta(t, -10, s.drift, 1)
}

func TestFittedConstantsAreFewAndFitTheirFields(t *testing.T) {
	numbers := 6 // the constants in tuning.go that are not fitted
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Tuning]()) {
		numbers += int(field.Type.Size()) / 8
	}
	assert.LessOrEqual(t, numbers, 40)

	most := repacked(State{rise: cusum{sum: 1e9}, unrest: 1e9, caution: 1e9}, 0)
	assert.Less(t, float64(maxCaution), most.caution)
	assert.Less(t, 1+Fitted.Margin, most.rise.sum, "no test could win")
	assert.Less(t, 1.0, most.unrest)
	assert.Less(t, Fitted.DistanceShare, 1.0, "ties would push")
}

func TestCeilingBoundsTheLevelAfterAnyBatch(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, quantile := range []float64{0.5, 0.9, 0.99} {
		target := Fitted.Target(quantile)
		var s State
		var traffic Traffic
		var center, tight int
		for tick := range int64(20_000) {
			if tick%7 == 0 {
				center = codeZero + rng.IntN(4000)
			}
			var waiting Waiting
			for i := range rng.IntN(BatchSize) {
				waiting[i/4] = waiting[i/4]<<16 | uint64(center+100*rng.IntN(5))
			}
			var b Batch
			b.Fill(waiting, uint16(center))
			traffic.Count(&b, 1, tick)
			ceiling := Level(0)
			if !s.IsZero() {
				dither := rng.Float64()
				ceiling, s = Ceiling(s.Pack(dither)), repacked(s, dither)
			}
			s.Apply(&target, &b)
			require.LessOrEqual(t, s.Level(&target), max(ceiling, b.levelFromTop(0)+1e-9))
			if ceiling-s.Level(&target) < 0.5 {
				tight++
			}
		}
		assert.Greater(t, tight, 2000, "a ceiling that is never near saves no work")
	}
}
