package cli

import (
	"fmt"
	"slices"
	"strings"

	pretty "github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
)

const gap = 2

// A table leaves out the columns that are empty. If it is too wide for the terminal, cells are broken between words.
// If that is not enough, its first lead columns move to a line of their own above their rows.
type table struct {
	heading []string
	lead    int
	rows    []row
}

// A row's colour is that of its second cell, which is the one that says how things stand.
type row struct {
	colour string
	cells  []string
}

func (t *table) add(colour string, cells ...string) {
	for i, cell := range cells {
		cells[i] = escape(cell)
	}
	t.rows = append(t.rows, row{colour, cells})
}

// fit returns the columns' widths for a line of this width, leaving out the first skip, and whether they fit with no word broken.
func (t *table) fit(width, skip int) (widths []int, fits bool) {
	widths, longestWord := make([]int, len(t.heading)), make([]int, len(t.heading))
	for _, r := range t.rows {
		for i := skip; i < len(r.cells); i++ {
			if r.cells[i] == "" {
				continue
			}
			widths[i] = max(widths[i], text.StringWidthWithoutEscSequences(r.cells[i]), len(t.heading[i]))
			for word := range strings.FieldsSeq(r.cells[i] + " " + t.heading[i]) {
				longestWord[i] = max(longestWord[i], text.StringWidthWithoutEscSequences(word))
			}
		}
	}
	fits = width == 0 || total(longestWord) <= width
	for width > 0 && total(widths) > width && slices.Max(widths) > 1 {
		shrink := slices.Index(widths, slices.Max(widths))
		for i := range widths {
			if spare := widths[i] - longestWord[i]; spare > max(widths[shrink]-longestWord[shrink], 0) {
				shrink = i
			}
		}
		widths[shrink]--
	}
	return widths, fits
}

func (t *table) print(to output) {
	heading := row{bold, t.heading}
	widths, fits := t.fit(to.width(), 0)
	if fits || t.lead == 0 {
		render(to, "", widths, append([]row{heading}, t.rows...))
		return
	}

	widths, _ = t.fit(max(to.width()-gap, 1), t.lead)
	indent := strings.Repeat(" ", gap)
	render(to, indent, widths, []row{heading})
	for i, r := range t.rows {
		if i == 0 || !slices.Equal(r.cells[:t.lead], t.rows[i-1].cells[:t.lead]) {
			t.printLead(to, r)
		}
		if strings.Join(r.cells[t.lead:], "") != "" {
			render(to, indent, widths, []row{{cells: r.cells}})
		}
	}
}

func (t *table) printLead(to output, r row) {
	lead := slices.DeleteFunc(slices.Clone(r.cells[:t.lead]), func(cell string) bool { return cell == "" })
	line := strings.Join(lead, "  ")
	if len(lead) > 1 && text.StringWidthWithoutEscSequences(line) > to.width() {
		line = lead[0] + "\n  " + strings.Join(lead[1:], "  ")
	}
	fmt.Fprintln(to, paint(to, r.colour, line))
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
func render(to output, indent string, widths []int, rows []row) {
	writer := pretty.NewWriter()
	writer.SetStyle(pretty.Style{Box: pretty.BoxStyle{PaddingRight: strings.Repeat(" ", gap)}})
	var columns []pretty.ColumnConfig
	for _, width := range widths {
		if width > 0 {
			columns = append(columns, pretty.ColumnConfig{Number: len(columns) + 1, WidthMin: width, WidthMax: width, WidthMaxEnforcer: text.WrapSoft})
		}
	}
	writer.SetColumnConfigs(columns)
	for _, r := range rows {
		var cells pretty.Row
		for i, cell := range r.cells {
			if cell == "" {
				cell = "-"
			}
			if widths[i] > 0 {
				cells = append(cells, paint(to, when(i == 1 || r.colour == bold, r.colour), cell))
			}
		}
		writer.AppendRow(cells)
	}
	for line := range strings.Lines(writer.Render()) {
		fmt.Fprintln(to, indent+strings.TrimRight(line, " \n"))
	}
}
