package alarm

import (
	"fmt"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
)

// Fallback counts a fallback on a head-end. frequent-fallbacks is active for as long
// as the last fallback-window holds fallback-threshold of them.
func (l *List) Fallback(headEnd string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	threshold, window := int(l.settings.GetFallbackThreshold()), model.Seconds(l.settings.GetFallbackWindow())
	now := time.Now()
	times := l.fallbacks[headEnd]
	times = append(times, now)
	for len(times) > threshold || now.Sub(times[0]) >= window {
		times = times[1:]
	}
	l.fallbacks[headEnd] = times
	if len(times) == threshold {
		text := fmt.Sprintf("%d or more requested binding SIDs were unavailable within %s; see bsid-history for which", threshold, window)
		l.raise(key{FrequentFallbacks, headEnd}, text, times[0].Add(window).Sub(now))
	}
}
