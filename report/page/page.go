// Package page holds the frame and the style sheet that all HTML pages share. A
// page is one file: it runs no script and loads nothing.
package page

import (
	_ "embed"
	"html/template"

	"github.com/burstfit/burstfit/internal/units"
)

//go:embed style.css
var style string

const frame = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{{template "title" .}} · burstfit</title>
<style>{{style}}</style>
</head>
<body>
{{template "body" .}}
</body>
</html>
`

// New returns a whole page from text that defines the templates "title" and
// "body". Besides funcs, they can call number, percent and seconds.
// It panics if the text is not a template.
func New(text string, funcs template.FuncMap) *template.Template {
	t := template.New("page").Funcs(template.FuncMap{
		"style":   func() template.CSS { return template.CSS(style) },
		"number":  units.Number,
		"percent": units.Percent,
		"seconds": units.Seconds,
	}).Funcs(funcs)
	return template.Must(template.Must(t.Parse(frame)).Parse(text))
}
