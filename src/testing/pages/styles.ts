/** The one style sheet of the list and of a message's page. */
export const STYLES = `
:root {
  color-scheme: light dark;
  --page: #f4f5f7; --card: #fff; --text: #1b1f27; --faint: #596273; --line: #d9dde5;
  --accent: #1d56c9; --warn: #8a4b00; --warn-back: #fff4e0;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171c; --card: #1e222a; --text: #e6e9ef; --faint: #a0a9b8; --line: #363d4a;
    --accent: #8ab4ff; --warn: #ffc977; --warn-back: #33290f;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 1040px; margin: 0 auto; padding: 20px 16px 40px; overflow-wrap: anywhere; }
h1 { margin: 0 0 10px; font-size: 22px; line-height: 1.3; }
a { color: var(--accent); }
:focus-visible, label:has(:focus-visible) { outline: 2px solid var(--accent); outline-offset: 2px; }
.faint, dt, th { color: var(--faint); font-weight: normal; }
dl { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: 2px 16px; margin: 0 0 16px; }
dd { margin: 0; unicode-bidi: plaintext; }
code, pre { font: 13px/1.5 ui-monospace, monospace; }
pre { margin: 0; white-space: pre-wrap; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 8px 16px 8px 0; text-align: left; vertical-align: top; }
td { border-top: 1px solid var(--line); }
.card, .panel { padding: 16px; border: 1px solid var(--line); border-radius: 10px; background: var(--card); }
.findings { margin: 0 0 16px; padding: 10px 16px; border-radius: 10px; list-style: none; background: var(--warn-back); }
.findings code { margin-right: 6px; color: var(--warn); font-weight: bold; }

/* Tabs and switches are radio buttons, so the arrow keys work with no script. */
input[type=radio] { position: absolute; opacity: 0; }
.tabs, .tools, .switch { display: flex; flex-wrap: wrap; align-items: center; gap: 4px; }
.tabs, .tools { margin-bottom: 10px; }
.tools { justify-content: space-between; }
label, button { padding: 5px 12px; border: 1px solid transparent; border-radius: 7px; color: var(--faint); cursor: pointer; }
label:hover, button:hover { color: var(--text); }
label:has(:checked), button { border-color: var(--line); background: var(--card); color: var(--accent); font: inherit; }
button:disabled { color: var(--faint); cursor: default; }
.panel { display: none; }
main:has(#show-html:checked) #html, main:has(#show-text:checked) #text,
main:has(#show-files:checked) #files, main:has(#show-headers:checked) #headers,
main:has(#show-parts:checked) #parts, main:has(#show-source:checked) #source { display: block; }

iframe { display: block; width: 100%; height: 70vh; margin: 0 auto; border: 0; outline: 1px solid var(--line); background: #fff; color-scheme: light; }
#html:has(#phone:checked) iframe { width: 375px; max-width: 100%; }
`;
