package model

import (
	"math"
	"testing"
)

func TestText(t *testing.T) {
	for raw, want := range map[string]string{
		"Zürich 東京":   "Zürich 東京",
		"a\x00b\n":    `a\x00b\x0a`,
		"\xc3(":       `\xc3(`,
		"\u0085":      `\xc2\x85`,
		"left\u202e!": `left\xe2\x80\xae!`,
	} {
		if got := Text(raw); got != want {
			t.Errorf("Text(%q) is %q, want %q", raw, got, want)
		}
	}
}

func TestAnyFloatFitsItsLeaf(t *testing.T) {
	for _, tc := range []struct {
		float, metric float64
		bandwidth     uint64
	}{{1.5, 1.5, 12}, {-1, 0, 0}, {math.NaN(), 0, 0}, {math.Inf(1), 9e12, 8e18}} {
		if metric, bandwidth := *metricValue(float32(tc.float)), *bitsPerSecond(float32(tc.float)); metric != tc.metric || bandwidth != tc.bandwidth {
			t.Errorf("%v gives metric %v and bandwidth %d, want %v and %d", tc.float, metric, bandwidth, tc.metric, tc.bandwidth)
		}
	}
}
