/** The report's style sheet. Colour-blind readers can tell the rules' colours apart. */
export const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1b1f27; --faint: #596273; --line: #dfe3ea; }
@media (prefers-color-scheme: dark) { :root { --page: #14171c; --card: #1d2129; --text: #e8ebf0; --faint: #a3acbb; --line: #333a46; } }
body { margin: 0 auto; padding: 1.5rem 1rem; max-width: 60rem; background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif; }
h1, h2, p, td, .chart th { overflow-wrap: anywhere; }
h1 { font-size: 1.45rem; margin: 0; }
h2 { font-size: 1.2rem; margin: 0; }
h3 { font-size: 1rem; margin: 1.5rem 0 .4rem; }
p, small, dt, thead { color: var(--faint); }
p { margin: .3rem 0; }
small { display: block; }
pre { white-space: pre-wrap; padding: 1rem; border-left: 4px solid #b3261e; background: var(--card); }
section { margin-top: 1.25rem; padding: 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
dl { display: flex; flex-wrap: wrap; gap: .5rem 2.25rem; margin: 1rem 0 0; }
dd { margin: 0; font-size: 1.4rem; font-weight: 600; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .4rem .75rem .4rem 0; text-align: left; vertical-align: top; font-weight: 500; }
td { font-weight: 400; }
.wide { overflow-x: auto; }
.wide td { border-top: 1px solid var(--line); }
.wide td:first-child { min-width: 11rem; }
.n { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; width: 1%; }
.chart th { width: 22%; }
.bar { display: flex; gap: 2px; height: 1.1rem; margin-top: .15rem; }
.bar i { min-width: 3px; border-radius: 2px; }
.legend span { margin-right: 1.25rem; display: inline-block; }
.legend i { display: inline-block; width: .75rem; height: .75rem; margin-right: .4rem; border-radius: 2px; }
i { print-color-adjust: exact; }
.not_null { background: #0072b2; } .cast_error { background: #e69f00; } .unique { background: #009e73; }
.schema_error { background: #cc79a7; } .constraint { background: #d55e00; }
.badge { padding: .1rem .6rem; border-radius: 1rem; font-size: .8rem; font-weight: 600; white-space: nowrap; vertical-align: middle; background: #e4e7ec; color: #3c4454; }
.success { background: #d7f2e0; color: #14602f; }
.rejected, .success_with_warnings { background: #fdecc8; color: #764a00; }
.aborted, .failed { background: #fbdcd9; color: #9a1c14; }
`;
