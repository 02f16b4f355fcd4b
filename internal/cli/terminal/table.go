package terminal

import (
	"fmt"
	"slices"
	"strings"

	pretty "github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"

	"revoker/internal/slice"
)

const gap = 2

// A Table leaves out the columns that are empty. If it is too wide for the terminal, cells are broken between words.
// If that is not enough, its first Lead columns move to a line of their own above their rows.
type Table struct {
	Heading []string
	Lead    int
	rows    []row
}

// A row's colour is that of its second cell, which is the one that says how things stand.
type row struct {
	colour string
	cells  []string
}

// Add adds a row, and escapes its cells.
func (t *Table) Add(colour string, cells ...string) {
	t.rows = append(t.rows, row{colour, slice.Map(cells, Escape)})
}

// fit returns the columns' widths for a line of this width, leaving out the first skip, and whether they fit with no word broken.
func (t *Table) fit(width, skip int) (widths []int, fits bool) {
	widths = make([]int, len(t.Heading))
	longestWord := make([]int, len(t.Heading))
	for _, r := range t.rows {
		for i := skip; i < len(r.cells); i++ {
			if r.cells[i] == "" {
				continue
			}
			widths[i] = max(widths[i], widthOf(r.cells[i]), len(t.Heading[i]))
			for word := range strings.FieldsSeq(r.cells[i] + " " + t.Heading[i]) {
				longestWord[i] = max(longestWord[i], widthOf(word))
			}
		}
	}
	longestWord[0] = widths[0] // what a row is about stays whole
	fits = width == 0 || total(longestWord) <= width
	for width > 0 && total(widths) > width && slices.Max(widths) > 1 {
		shrink := slices.Index(widths, slices.Max(widths))
		for i := range widths {
			spare := widths[i] - longestWord[i]
			if spare > max(widths[shrink]-longestWord[shrink], 0) {
				shrink = i
			}
		}
		widths[shrink]--
	}
	return widths, fits
}

// Print fits the table to the output.
func (t *Table) Print(to Output) {
	heading := row{Bold, t.Heading}
	widths, fits := t.fit(to.width(), 0)
	if fits || t.Lead == 0 {
		render(to, "", widths, append([]row{heading}, t.rows...))
		return
	}

	for _, longest := range []int{24, 16} {
		if t.Lead == 1 && t.printWithLongNamesApart(to, longest) {
			return
		}
	}

	widths, _ = t.fit(max(to.width()-gap, 1), t.Lead)
	indent := strings.Repeat(" ", gap)
	render(to, indent, widths, []row{heading})
	for i, r := range t.rows {
		if i == 0 || !slices.Equal(r.cells[:t.Lead], t.rows[i-1].cells[:t.Lead]) {
			t.printLead(to, r)
		}
		if strings.Join(r.cells[t.Lead:], "") != "" {
			render(to, indent, widths, []row{{cells: r.cells}})
		}
	}
}

// printWithLongNamesApart gives a first cell such as an ARN a line of its own, and keeps every column in its place.
// It prints nothing, and reports false, if they would still not fit.
func (t *Table) printWithLongNamesApart(to Output, longest int) bool {
	short := Table{Heading: t.Heading}
	for _, r := range t.rows {
		r.cells = slices.Clone(r.cells)
		if widthOf(r.cells[0]) > longest {
			r.cells[0] = " "
		}
		short.rows = append(short.rows, r)
	}
	widths, fits := short.fit(to.width(), 0)
	if !fits {
		return false
	}
	render(to, "", widths, []row{{Bold, t.Heading}})
	for i, r := range short.rows {
		if r.cells[0] != t.rows[i].cells[0] {
			fmt.Fprintln(to, t.rows[i].cells[0])
		}
		render(to, "", widths, []row{r})
	}
	return true
}

func (t *Table) printLead(to Output, r row) {
	lead := slices.DeleteFunc(slices.Clone(r.cells[:t.Lead]), func(cell string) bool { return cell == "" })
	line := strings.Join(lead, "  ")
	if len(lead) > 1 && widthOf(line) > to.width() {
		line = lead[0] + "\n  " + strings.Join(lead[1:], "  ")
	}
	fmt.Fprintln(to, Paint(to, r.colour, line))
}

func total(widths []int) int {
	sum := -gap
	for _, width := range widths {
		if width > 0 {
			sum += width + gap
		}
	}
	return sum
}

// render prints rows in columns of exactly these widths. A column with none is left out.
func render(to Output, indent string, widths []int, rows []row) {
	writer := pretty.NewWriter()
	writer.SetStyle(pretty.Style{Box: pretty.BoxStyle{PaddingRight: strings.Repeat(" ", gap)}})
	var columns []pretty.ColumnConfig
	for _, width := range widths {
		if width > 0 {
			column := pretty.ColumnConfig{Number: len(columns) + 1, WidthMin: width, WidthMax: width, WidthMaxEnforcer: text.WrapSoft}
			columns = append(columns, column)
		}
	}
	writer.SetColumnConfigs(columns)
	for _, r := range rows {
		var cells pretty.Row
		for i, cell := range r.cells {
			if cell == "" {
				cell = "-"
			}
			if i == 1 || r.colour == Bold {
				cell = Paint(to, r.colour, cell)
			}
			if widths[i] > 0 {
				cells = append(cells, cell)
			}
		}
		writer.AppendRow(cells)
	}
	for line := range strings.Lines(writer.Render()) {
		fmt.Fprintln(to, indent+strings.TrimRight(line, " \n"))
	}
}
