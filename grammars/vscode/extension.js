const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("reldsl").get("command"), args: ["lsp"] };
  client = new LanguageClient("reldsl", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "reldsl" })),
    // A model is checked again when a file that it reads changes on disk.
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.{rel,csv,xlsx,toml}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
