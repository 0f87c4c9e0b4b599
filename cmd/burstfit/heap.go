package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// postponeCollection puts the next garbage collection off until the heap is some 200 MB. While
// a trace is read nearly all of the heap stays in use, and collecting it at each doubling
// takes a tenth of the time.
var postponeCollection = sync.OnceFunc(func() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(3200)
	// The array is garbage at once, and too large to share its memory with what is not.
	runtime.AddCleanup(new([4]int64), func(percent int) { debug.SetGCPercent(percent) }, usual)
})
