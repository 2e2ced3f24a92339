" Colours for .rel files in Vim and Neovim, which do not read TextMate grammars.
if exists("b:current_syntax")
  finish
endif
scriptencoding utf-8

syntax match reldslFunction /\v<\K\k*\ze\(/
syntax match reldslField /\v<\K\k*\ze\s*(\=\=@!|:)/
syntax match reldslDeclaration /\v(^\s*|[;{]\s*|<shared\s+)@40<=<(param|part|system|markov|shared|conditions|campaign|fn|table|report|require|import|mechanism|mode|test)>\ze\s+[^=: ]/
syntax match reldslDeclaration /\v<(as)>\ze\s+\K\k*\s*($|[;#])/
syntax keyword reldslWord and or not if then else at in
syntax keyword reldslBoolean true false
syntax match reldslNumber /\v(<\d[0-9_]*(\.[0-9_]*)?|\k@1<!\.\d+)([eE][-+]?\d+)?/ nextgroup=reldslUnit skipwhite
syntax match reldslUnit /\v\/?(\%|°?(%(and|or|then|else|at|in)>)@!\K\k*)(\^-?\d+)?/ contained nextgroup=reldslUnit skipwhite
syntax region reldslText start=/["“]/ skip=/\\./ end=/["”]\|$/
syntax match reldslComment /#.*/ contains=@Spell

highlight default link reldslFunction Function
highlight default link reldslField Identifier
highlight default link reldslDeclaration Keyword
highlight default link reldslWord Conditional
highlight default link reldslBoolean Boolean
highlight default link reldslNumber Number
highlight default link reldslUnit Type
highlight default link reldslText String
highlight default link reldslComment Comment

let b:current_syntax = "reldsl"
