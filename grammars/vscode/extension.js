const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

// The endings of all that a model reads. A pattern minds the case, and CAD tools write `.BOM`.
const ENDINGS = "rel toml csv tsv xlsx xlsm xls ods txt bom rpt xml sch brd".split(" ");
const anyCase = (word) => [...word].map((letter) => `[${letter}${letter.toUpperCase()}]`).join("");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("reldsl").get("command"), args: ["lsp"] };
  client = new LanguageClient("reldsl", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "reldsl" })),
    // A model is checked again when a file that it reads changes on disk.
    synchronize: {
      fileEvents: workspace.createFileSystemWatcher(`**/*.{${ENDINGS.map(anyCase).join(",")}}`),
    },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
