package document

import (
	"slices"
	"strings"
)

// Suggest returns the remedy for a mistyped word: the nearest valid one, or all
// of them if none is near.
func Suggest(word string, valid []string) string {
	if nearest, ok := Nearest(word, valid); ok {
		return "did you mean " + nearest + "?"
	}
	return "choose from " + strings.Join(valid, ", ")
}

// Nearest returns the valid word that is most like a mistyped one, and whether it is near.
func Nearest(word string, valid []string) (nearest string, near bool) {
	if len(valid) == 0 {
		return "", false
	}
	word = strings.ToLower(word)
	nearest = slices.MinFunc(valid, func(a, b string) int { return editDistance(word, a) - editDistance(word, b) })
	return nearest, editDistance(word, nearest) <= max(2, len(nearest)/3) // two letters swapped are two edits
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal, row[j+1] = row[j+1], min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
